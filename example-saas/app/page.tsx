export default function Home() {
  const idp = process.env.EXAMPLE_IDP_URL;
  return (
    <>
      <h1>Customers who set up their own sign-in</h1>
      <p className="lead">
        You play three parts here: our staff, a customer’s IT admin, and one of that customer’s users. Keep this page
        open, since its links open new tabs.
      </p>
      <ol className="steps">
        <li>
          <h2>Add a customer</h2>
          Under{" "}
          <a href="/staff" target="_blank" rel="noopener">
            Customers
          </a>
          , add one and open its set-up link. A real app would send that link to the customer’s admin.
        </li>
        <li>
          <h2>Prove a domain</h2>
          Add the domain <code>example.com</code>. Copy the record that you are given into the{" "}
          <a href="/dns" target="_blank" rel="noopener">
            stand-in for DNS
          </a>
          , then check it.
        </li>
        <li>
          <h2>Connect the identity provider</h2>
          Choose “Another provider”. The development IdP needs none of our values, so go on and give its metadata URL:{" "}
          <code>{idp}/metadata</code>. Run the test as Alice, and activate.
        </li>
        <li>
          <h2>Sign in by address</h2>
          Open the{" "}
          <a href="/workspace" target="_blank" rel="noopener">
            workspace
          </a>
          , enter <code>bob@example.com</code>, and choose Bob.
        </li>
        <li>
          <h2>Provision users</h2>
          In the set-up pages, open Provisioning and make a token. Paste it and its URL into the{" "}
          <a href={`${idp}/provisioning`} target="_blank" rel="noopener">
            development IdP
          </a>
          , and provision everyone.
        </li>
        <li>
          <h2>Watch a leaver go</h2>
          Deactivate Bob at the IdP, and reload the workspace. He is signed out, and cannot sign in again.
        </li>
      </ol>
    </>
  );
}
