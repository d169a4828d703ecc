import { NOTICE_PARAMETER } from "./section.js";

/** Added to the style sheet of all our pages, for those of a visit. */
export const STYLE = `
:root{--warn:#8a5300;--tint:color-mix(in srgb,var(--fill,var(--accent)) 9%,var(--card))}
@media(prefers-color-scheme:dark){:root{--warn:#f2c166}}
body{padding:0 1rem 4rem;font-size:.9375rem;box-shadow:inset 0 3.75rem var(--card),inset 0 calc(3.75rem + 1px) var(--line)}
main{display:grid;grid-template:"brand who" 3.75rem "nav title" auto "nav content" 1fr/13.5rem minmax(0,1fr);column-gap:2.5rem;max-width:66rem;padding:0;background:none;border:0}
main>header{grid-area:brand;margin:0;min-width:0;overflow:hidden;white-space:nowrap;font-size:1rem}
header img{height:1.75rem}
h1{grid-area:title;margin:2.25rem 0 0;font-size:1.625rem;letter-spacing:-.015em}
h2{margin:0;font-size:1rem}
.who{grid-area:who;display:flex;align-items:center;justify-content:end;gap:.75rem;min-width:0;white-space:nowrap}
.who strong{overflow:hidden;text-overflow:ellipsis}
.who a{display:none}
.content{grid-area:content;min-width:0}
.content>p{max-width:42rem;margin:.5rem 0 1.25rem;color:var(--soft)}
nav{grid-area:nav;padding-top:2.25rem}
nav p{margin:1.25rem .65rem .35rem;color:var(--soft);font-size:.75rem;font-weight:600;letter-spacing:.05em;text-transform:uppercase}
nav ul{margin:0}
nav a{display:flex;align-items:center;gap:.6rem;padding:.45rem .65rem;border-radius:.5rem;color:var(--text);text-decoration:none}
nav a:hover,nav [aria-current]{background:var(--card)}
nav [aria-current]{box-shadow:0 0 0 1px var(--line);font-weight:600}
nav form{margin:1.25rem .65rem 0}
.step,.guide>li::before{display:inline-grid;flex:none;place-items:center;width:1.4rem;height:1.4rem;border:1px solid var(--soft);border-radius:50%;color:var(--soft);font-size:.75rem;font-weight:600}
.step.done{background:var(--good);border-color:var(--good);color:var(--card)}
.card{margin:1rem 0;padding:1.25rem 1.5rem;background:var(--card);border:1px solid var(--line);border-radius:.75rem;box-shadow:0 1px 2px #0000000a}
.card>:last-child,.card form>:last-child,.note>:last-child{margin-bottom:0}
.heading{display:flex;flex-wrap:wrap;align-items:center;justify-content:space-between;gap:.5rem 1rem}
.card>p,.soft{color:var(--soft)}
.good{--tone:var(--good)}.warn{--tone:var(--warn)}.bad{--tone:var(--bad)}.neutral{--tone:var(--soft)}
.badge{flex:none;padding:.1rem .6rem;background:color-mix(in srgb,var(--tone) 10%,var(--card));border-radius:1rem;color:var(--tone);font-size:.8125rem;font-weight:600;white-space:nowrap}
.note{margin:1rem 0;padding:.75rem 1rem;background:color-mix(in srgb,var(--tone) 7%,var(--card));border:1px solid color-mix(in srgb,var(--tone) 40%,var(--card));border-radius:.5rem}
.note>p:first-child{margin-top:0}
.note a{color:inherit}
button,.button{display:inline-block;width:auto;margin:0;padding:.5rem 1rem;font-size:.875rem;white-space:nowrap}
button[hidden]{display:none}
.plain{background:var(--card)}
.danger{color:var(--bad)}
.actions{display:flex;flex-wrap:wrap;align-items:center;gap:.6rem;margin-top:1.25rem}
.field{margin-top:1rem}
.field label{margin:0 0 .3rem;font-size:.875rem}
.field small{margin-top:.3rem}
small{font-size:.8125rem}
input,select,textarea{padding:.5rem .65rem}
input:not([type]),select{height:2.45rem}
::placeholder{color:var(--soft)}
textarea{display:block;resize:vertical;font-size:.8125rem}
::file-selector-button{margin-right:.75rem;padding:.25rem .75rem;background:var(--page);border:1px solid var(--line);border-radius:.35rem;color:inherit;font:inherit}
.inline{display:flex;flex-wrap:wrap;align-items:end;gap:0 .6rem}
.inline .field{flex:1 1 11rem}
.inline button{margin-top:1rem}
.check{display:flex;gap:.7rem;margin:1rem 0 0;font-weight:500;cursor:pointer}
.check input{flex:none;width:1.1rem;height:1.1rem;margin:.2rem 0 0;accent-color:var(--accent)}
.check small{font-weight:400}
.choices{display:grid;grid-template-columns:repeat(3,minmax(0,1fr));gap:.6rem;margin-top:1rem}
.choices button{padding:.9rem .5rem;font-size:.9375rem;white-space:normal}
.choices [aria-pressed=true]{background:var(--tint);border-color:var(--accent);box-shadow:0 0 0 1px var(--accent)}
.guide{margin:1rem 0 0;padding:0;list-style:none;counter-reset:step}
.guide>li{position:relative;margin-top:1.1rem;padding-left:2.1rem;counter-increment:step}
.guide>li::before{content:counter(step);position:absolute;left:0;background:var(--tint);border:0;color:var(--text)}
dl{display:block;margin:.75rem 0 0}
dl>div{display:grid;grid-template-columns:11rem minmax(0,1fr);align-items:baseline;gap:.2rem 1rem;padding:.5rem 0;border-top:1px solid var(--line)}
dl>div:last-child{padding-bottom:0}
dd code{font-size:.8125rem}
.copy{display:flex;align-items:center;gap:.5rem;min-height:2.1rem;padding:.2rem .2rem .2rem .6rem;background:var(--page);border:1px solid var(--line);border-radius:.5rem}
.copy code{flex:1;word-break:break-all;user-select:all}
.copy button,.rows button,.rows .button{padding:.2rem .65rem;border-radius:.375rem;font-size:.8125rem}
.chips{display:flex;flex-wrap:wrap;gap:.3rem}
.chips code{padding:.05rem .45rem;background:var(--page);border:1px solid var(--line);border-radius:.35rem}
.rows{margin:.75rem 0 0}
.rows>li{display:flex;align-items:center;gap:.85rem;padding:.75rem 0;border-top:1px solid var(--line)}
.rows>li:last-child{padding-bottom:0}
.rows>li>div{flex:1;min-width:0}
.rows .heading{flex-wrap:nowrap;align-items:start}
.rows p{margin:.15rem 0}
.empty{padding:1.25rem;border:1px dashed var(--line);border-radius:.5rem;text-align:center}
summary{margin-top:.75rem;color:var(--soft);font-size:.875rem;font-weight:500}
.unseen{position:absolute;width:1px;height:1px;overflow:hidden;clip-path:inset(50%);white-space:nowrap}
@media(max-width:52rem){
main{grid-template:"brand who" 3.75rem "title title" auto "content content" auto "nav nav" auto/minmax(0,auto) minmax(0,1fr);column-gap:1rem}
main>header{max-width:34vw}
h1{margin-top:1.5rem;font-size:1.4rem}
.who a{display:block}
.who .badge{display:none}
nav{margin-top:1.5rem;padding-top:1rem;border-top:1px solid var(--line)}
.card{padding:1rem}
.choices{grid-template-columns:repeat(2,minmax(0,1fr))}
input,select,textarea{font-size:1rem}
dl>div{grid-template-columns:minmax(0,1fr)}
}
`;

/**
 * The pages work without it. Replacing the history entry makes a reload or Back fetch the page. Otherwise they would
 * send its form again, which makes a second token, or repeat an old notice.
 */
export const SCRIPT = `const u=new URL(location);u.searchParams.delete("${NOTICE_PARAMETER}");history.replaceState(null,"",u);
if(navigator.clipboard)for(const b of document.querySelectorAll("[data-copy]")){b.hidden=false;b.onclick=async()=>{await navigator.clipboard.writeText(b.previousSibling.textContent);b.firstChild.textContent="Copied";setTimeout(()=>b.firstChild.textContent="Copy",2000)}}`;
