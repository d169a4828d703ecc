// All that our pages say to a visitor, and the choice among an app's translations of it.
import * as v from "valibot";
import { settings, text } from "../../core/settings.js";

/** Constant, so that the published types show a translator the English. */
export const ENGLISH = {
  backToApp: "Back to the app",
  continue: "Continue",
  pressToContinue: "If nothing happens, press the button.",

  signIn: "Sign in",
  signingIn: "Signing in",
  emailLabel: "Work e-mail address",
  unknownEmail: "Single sign-on is not set up for this address. Check it, or ask your IT administrator.",
  choose: "Choose where you sign in.",
  orChoose: "Or choose where you sign in.",
  switchTitle: "Switch accounts?",
  switchText: "You are already signed in. Another site has asked to sign you in through {idp} instead.",
  keepAccount: "Keep my current account",
  signInThrough: "Sign in through {idp}",
  framedTitle: "Open this app in its own window",
  framedText: "Your browser does not let you sign in to this app from inside another site.",
  openInWindow: "Open in a new window",
  signInRequiredTitle: "Sign-in required",
  formNotSent: "What you sent was not saved, because you need to sign in first. Sign in, and then send it again.",
  forbiddenTitle: "You do not have access",
  forbiddenText: "You are signed in, but your account may not open this page. Ask your administrator for access.",

  signOut: "Sign out",
  signOutQuestion: "Do you want to sign out?",
  signingOut: "Signing out",
  signOutFailedTitle: "Sign-out did not complete",
  maybeSignedIn: "You may still be signed in, here or at your identity provider. Close the browser to be safe.",
  signOutAgain: "Sign out again",
  signedOutTitle: "You are signed out",
  signedOutText: "Your session has ended, so the page that was open here has been closed.",

  signInFailedTitle: "Sign-in failed",
  unavailableTitle: "Sign-in is unavailable",
  signInExpired: "This sign-in has expired or was already used.",
  cookiesBlocked: "You signed in, but the session cookie did not stick. Check that your browser allows cookies.",
  noAnswer: "This address only takes the answer that an identity provider posts. A redirect may have dropped it.",
  idpRefused: "Your identity provider did not sign you in.",
  accountExists: "An account with your e-mail address exists already. Sign in to it in the way that you did before.",
  tryAgain: "Try again. If it keeps happening, give these details to the app's support.",
  tryLater: "The fault is on our side. Try again in a few minutes, or give these details to the app's support.",
  signInStronger:
    "This page needs a stronger or more recent sign-in. Sign in again, with your second factor if you have one.",
  askAdmin: "The cause lies with your organisation's sign-in service. Give these details to your IT administrator.",
  askForAccess:
    "Your organisation has not given you access to this app, or has taken it away. If you need it, ask your IT administrator, and give them these details.",
  tellSupport: "The app's support can help with this. Give them these details.",
  errorCode: "Error code",
  reference: "Reference",
  signInAgain: "Sign in again",
  chooseAnother: "Sign in another way",
  idpHelp: "Get help from your organisation",
} as const;

/** The texts of our pages, by name. Each is plain text, in which `{idp}` stands for the name of an IdP. */
export type Saml2Words = { readonly [Name in keyof typeof ENGLISH]: string };

export interface Words extends Saml2Words {
  /** The tag of the language, for `<html lang>`. */
  readonly language: string;
}

export interface Translations {
  /** Never empty. The first is for visitors who ask for none of them. */
  readonly languages: readonly [Words, ...Words[]];
  readonly cookie: string | undefined;
}

export const DEFAULT_WORDS: Words = { ...ENGLISH, language: "en" };

export const wordSettings = {
  words: v.optional(
    v.record(
      v.pipe(v.string(), v.regex(/^[a-z]{2,3}(-[a-z\d]{2,8})*$/i, 'must be a language tag, such as "de" or "pt-BR".')),
      settings(Object.fromEntries(Object.keys(ENGLISH).map((name) => [name, v.optional(text)]))),
      "must be an object with the words of each language, such as { de: { signIn: … } }.",
    ),
  ),
  languageCookie: v.optional(text),
};

/** For options that have been checked. */
export function resolveTranslations(
  words: Readonly<Record<string, Partial<Saml2Words>>> = {},
  cookie?: string,
): Translations {
  const [first = DEFAULT_WORDS, ...rest] = Object.entries(words).map(([language, given]) => ({
    ...ENGLISH,
    ...Object.fromEntries(Object.entries(given).filter(([, word]) => word !== undefined)),
    language,
  }));
  return { languages: [first, ...rest], cookie };
}

/** @param wanted Language tags, best first. One for another region will do, as `de-AT` does for `de` or `de-DE`. */
export function wordsIn({ languages }: Translations, wanted: readonly string[]): Words {
  const exact = (tag: string): string => tag.toLowerCase();
  const primary = (tag: string): string => exact(tag).replace(/[-_].*/, "");
  const matches = wanted.flatMap((tag) =>
    [exact, primary].flatMap((form) => languages.filter(({ language }) => form(language) === form(tag))),
  );
  return matches[0] ?? languages[0];
}

/** RFC 9110, section 12.5.4. */
export function acceptedLanguages(header: string | null): string[] {
  return (header ?? "")
    .split(",", 20)
    .map((item) => item.split(";").map((part) => part.trim()))
    .map(([tag = "", weight = "q=1"]) => ({ tag, weight: Number(weight.slice(2)) }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .map(({ tag }) => tag);
}
