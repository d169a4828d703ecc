// What to do at each IdP, in the words of its own screens. They follow the guides in docs/idp.
import { type Html, html } from "../../web/pages/html.js";
import { copyable, facts } from "./parts.js";

/**
 * A text in which `**` marks a label on the IdP's screen, and the fields to fill in. Our own values, written `{name}`,
 * and those in backquotes get a button that copies them.
 */
type Step = string | readonly [text: string, fields: Readonly<Record<string, string>>];

export interface Guide {
  readonly name: string;
  readonly steps: readonly Step[];
  /** Where the IdP's metadata is. */
  readonly metadata: string;
  /** How to set SCIM up, or why it cannot be. */
  readonly provisioning: readonly Step[] | string;
  /** The IdP reads our signing certificate from our metadata, so the key must be there first. */
  readonly needsKey?: boolean;
}

const ANY_SCIM: readonly Step[] = [
  [
    "In your IdP, add a SCIM 2.0 connection with these values.",
    { "Base URL": "{scim}", Authentication: "Bearer token, with a token from this page" },
  ],
  "Turn on the creating, updating and deactivating of users, and assign the people who may sign in.",
];

export const GUIDES: Readonly<Record<string, Guide>> = {
  okta: {
    name: "Okta",
    steps: [
      "In the Admin Console, open **Applications** > **Applications** > **Create App Integration**. Choose **SAML 2.0**, and name the app.",
      [
        "On **Configure SAML**, fill in these fields. Leave **Use this for Recipient URL and Destination URL** checked.",
        {
          "Single sign-on URL": "{acs}",
          "Audience URI (SP Entity ID)": "{entityId}",
          "Application username": "A value that does not change, such as the Okta username",
        },
      ],
      "Finish. On the **Assignments** tab, add yourself and the people or groups who may sign in.",
      [
        "On the **Sign On** tab, under **Attribute Statements**, choose **Add expression** for each of these names and expressions. In the older form, under **Show legacy configuration**, leave out profile, as in user.email.",
        { email: "`user.profile.email`", givenName: "`user.profile.firstName`", surname: "`user.profile.lastName`" },
      ],
      [
        "To give roles by group, add one more. Replace App with the start of your groups' names. In the older form, pick the groups with a filter instead.",
        { groups: "`user.getGroups({'group.profile.name': 'App', 'operator': 'STARTS_WITH'}).![profile.name]`" },
      ],
    ],
    metadata:
      "On the app's **Sign On** tab, under **SAML Signing Certificates**, choose **Actions** > **View IdP metadata**. Copy that link, which ends in /sso/saml/metadata.",
    provisioning: [
      "On the app's **General** tab, choose **Edit**, turn on SCIM provisioning, and save.",
      [
        "On the **Provisioning** tab, edit **Integration**.",
        {
          "SCIM connector base URL": "{scim}",
          "Unique identifier field for users": "userName",
          "Supported provisioning actions": "Push New Users, Push Profile Updates and Push Groups",
          "Authentication Mode": "HTTP Header, with a token from this page",
        },
      ],
      "Under **To App**, turn on **Create Users**, **Update User Attributes** and **Deactivate Users**. Okta does not report a suspension, so deactivate or unassign a leaver.",
      "On **Push Groups**, add the groups that give roles. Use other groups than those that assign the app.",
    ],
  },
  entra: {
    name: "Microsoft Entra ID",
    steps: [
      "In the Microsoft Entra admin center, open **Enterprise applications** > **New application** > **Create your own application**. Choose **Integrate any other application you don't find in the gallery (Non-gallery)**.",
      [
        "Open **Single sign-on** > **SAML**, edit **Basic SAML Configuration**, and save these values.",
        {
          "Identifier (Entity ID)": "{entityId}",
          "Reply URL (Assertion Consumer Service URL)": "{acs}",
          "Sign on URL": "{login}",
        },
      ],
      "To give roles by group, edit **Attributes & Claims**, choose **Add a group claim**, and then **Groups assigned to the application**. Entra sends each group's object ID.",
      "Under **Users and groups**, add yourself and the people or groups who may sign in.",
    ],
    metadata:
      "Under **Single sign-on** > **SAML Certificates**, copy **App Federation Metadata Url**. Keep its ?appid= part.",
    provisioning: [
      [
        "In the application, open **Provisioning**, choose the automatic mode, and fill in **Admin Credentials**. Choose **Test Connection**, and save.",
        { "Tenant URL": "{scim}", "Secret Token": "A token from this page" },
      ],
      "Under **Mappings**, open the mapping of users. Change the source of **externalId** from mailNickname to **objectId**. Without this, sign-ins match no one.",
      "Start provisioning. Entra sends changes about every 40 minutes.",
    ],
  },
  google: {
    name: "Google Workspace",
    steps: [
      "In the Admin console, open **Apps** > **Web and mobile apps** > **Add App** > **Add custom SAML app**, and name the app.",
      "On **Google Identity Provider details**, download the **IdP metadata**. You need that file in the next step here.",
      [
        "On **Service Provider Details**, fill in these fields.",
        { "ACS URL": "{acs}", "Entity ID": "{entityId}", "Name ID": "Primary email" },
      ],
      ["Map these attributes.", { "Primary email": "email", "First name": "givenName", "Last name": "surname" }],
      "To give roles by group, list the groups under **Group membership**, and name the attribute **groups**.",
      "Finish, open **User access**, and turn the app on. It starts off for everyone.",
    ],
    metadata:
      "Google has no metadata URL. Open the app in the Admin console, choose **Download metadata**, and upload that file.",
    provisioning:
      "Google Workspace does not provision custom SAML apps, so this works only through another tool that speaks SCIM.",
  },
  adfs: {
    name: "AD FS",
    steps: [
      "In **AD FS Management**, choose **Add Relying Party Trust**, and then **Claims aware**.",
      [
        "Choose **Import data about the relying party published online or on a local network**.",
        { "Federation metadata address": "{metadata}" },
      ],
      "Give a **Display name**, choose who may sign in, and finish.",
      [
        "Right-click the trust, and choose **Edit Claim Issuance Policy** > **Add Rule** > **Send LDAP Attributes as Claims**. Map each LDAP attribute to its outgoing claim type.",
        {
          "User-Principal-Name": "Name ID",
          "E-Mail-Addresses": "E-Mail Address",
          "Given-Name": "Given Name",
          Surname: "Surname",
        },
      ],
      "To give roles by group, add a **Send Group Membership as a Claim** rule for each group, with the claim type **Group**.",
    ],
    metadata:
      "The URL is your server's address followed by /FederationMetadata/2007-06/FederationMetadata.xml. If it does not open from the internet, download the file and upload it.",
    provisioning: "AD FS does not send SCIM, so this works only through another tool that does.",
  },
  keycloak: {
    name: "Keycloak",
    needsKey: true,
    steps: [
      ["Open this address, and save it as a file.", { "Client metadata": "{metadata}" }],
      "In the Admin Console, open **Clients** > **Import client**, choose **Browse**, load the file, and save.",
      [
        "Check the new client's settings.",
        {
          "Client ID": "{entityId}",
          "Valid Redirect URIs": "{acs}",
          "Name ID Format": "persistent",
          "Sign Documents": "On",
        },
      ],
      "On the **Mappers** tab of the client's own scope, add the built-in X500 mappers for email, givenName and surname. To give roles by group, add a **Group list** mapper with the name **groups**.",
    ],
    metadata:
      "The URL is your server's address followed by /realms/REALM/protocol/saml/descriptor, with your realm's name in place of REALM.",
    provisioning: "Keycloak sends SCIM only through an extension.",
  },
  other: {
    name: "Another provider",
    steps: [
      [
        "In your IdP, add a SAML 2.0 application, which it may call a service provider. If it can import metadata, give it this address.",
        { "Service provider metadata": "{metadata}" },
      ],
      [
        "Otherwise, enter these values.",
        {
          "ACS URL, or reply URL": "{acs}",
          "Entity ID, or audience": "{entityId}",
          Binding: "HTTP-POST",
          "Name ID": "A value that does not change",
          Signature: "SHA-256, on the response or the assertion",
        },
      ],
      "Send the attributes **email**, **givenName** and **surname**. To give roles by group, also send **groups**.",
      "Assign yourself and the people who may sign in.",
    ],
    metadata: "Your IdP may call it the IdP metadata, the federation metadata or the SAML descriptor.",
    provisioning: ANY_SCIM,
  },
};

export function guideFor(vendor: string | undefined): Guide | undefined {
  return vendor !== undefined && Object.hasOwn(GUIDES, vendor) ? GUIDES[vendor] : undefined;
}

export function marked(text: string): Html {
  return html`${text.split("**").map((part, index) => (index % 2 === 1 ? html`<strong>${part}</strong>` : part))}`;
}

export function stepList(steps: readonly Step[], values: Readonly<Record<string, string>>): Html {
  const items = steps.map((step) => {
    const [text, fields] = typeof step === "string" ? [step] : step;
    const filled = Object.entries(fields ?? {}).map(([label, value]) => {
      const ours = values[/^\{(\w+)\}$/.exec(value)?.[1] ?? ""] ?? /^`(.+)`$/.exec(value)?.[1];
      return [label, ours ? copyable(ours, label) : value] as const;
    });
    return html`<li>${marked(text)}${fields && facts(filled)}</li>`;
  });
  return html`<ol class="guide">${items}</ol>`;
}

export function provisioningSteps(guide: Guide | undefined, scim: string): Html {
  const { provisioning = ANY_SCIM } = guide ?? {};
  return typeof provisioning === "string"
    ? html`<p>${provisioning}</p>${stepList(ANY_SCIM, { scim })}`
    : stepList(provisioning, { scim });
}
