/** The one style sheet of our pages. It is inline, and the content security policy allows it by its hash. */
export const STYLE = `
:root{color-scheme:light dark;--page:#f4f5f7;--card:#fff;--text:#171a21;--soft:#555d6b;--line:#d5d9e0;--accent:#2a4fd0;--on:#fff;--bad:#b3261e;--good:#176b3a}
@media(prefers-color-scheme:dark){:root{--page:#101217;--card:#1a1d24;--text:#e9ebf0;--soft:#a3abb9;--line:#363b47;--accent:#9db2ff;--on:#101217;--bad:#ff9a92;--good:#6fd49a}}
*{box-sizing:border-box}
[hidden]{display:none}
body{margin:0;padding:min(10vh,4rem) 1rem 2rem;background:var(--page);color:var(--text);font:1rem/1.5 system-ui,sans-serif}
main{max-width:28rem;margin:auto;padding:clamp(1.25rem,5vw,2rem);background:var(--card);border:1px solid var(--line);border-radius:.75rem;overflow-wrap:anywhere}
main.wide{max-width:52rem}
main>:last-child,footer>:last-child{margin-bottom:0}
.wide :is(button,.button){max-width:16rem}
header{display:flex;align-items:center;gap:.6rem;margin-bottom:1.25rem;font-weight:600}
header img{flex:none;height:2rem;max-width:60%;object-fit:contain}
footer{margin-top:1.25rem;padding-top:.75rem;border-top:1px solid var(--line)}
h1{margin:0 0 .75rem;font-size:1.4rem;line-height:1.25}
h2{margin:1.75rem 0 .5rem;font-size:1.05rem}
h3{margin:0;font-size:1rem}
p{margin:.75rem 0}
a{color:var(--accent)}
ul{margin:1rem 0;padding:0;list-style:none}
code,pre,textarea{font:.875rem/1.5 ui-monospace,monospace}
small code,dd code{font-size:inherit}
pre{padding:.75rem;font-size:.75rem;background:var(--page);border-radius:.5rem;white-space:pre-wrap}
dl{display:grid;grid-template-columns:auto 1fr;gap:.15rem .75rem;margin:.5rem 0;font-size:.875rem}
dt,small{color:var(--soft)}
small{display:block}
dd{margin:0}
label,summary{display:block;margin:1rem 0 .25rem;font-weight:600}
summary{display:list-item;cursor:pointer}
input,select,textarea{width:100%;padding:.6rem;background:var(--card);color:inherit;border:1px solid var(--soft);border-radius:.5rem}
input,select{font:inherit}
button,.button{display:block;width:100%;margin:.75rem 0 0;padding:.65rem 1rem;background:var(--fill,var(--accent));color:var(--on);border:1px solid var(--accent);border-radius:.5rem;font:inherit;font-weight:600;text-align:center;text-decoration:none;cursor:pointer}
.plain{background:none;color:var(--text);border-color:var(--line)}
.plain:hover{border-color:var(--accent)}
button small{font-weight:400}
:focus-visible{outline:3px solid var(--accent);outline-offset:2px}
.checks li{padding:.6rem 0;border-top:1px solid var(--line)}
.checks .fault{margin-bottom:.75rem;padding:.75rem;border:1px solid var(--bad);border-radius:.5rem}
.checks .fault+li:not(.fault){border:0}
.checks h3{display:flex;justify-content:space-between;gap:1rem}
.checks h3 span{flex:none}
.failed{color:var(--bad)}
.passed{color:var(--good)}
.skipped{color:var(--soft)}
`;
