// What the user is told.
"use strict";

const BAD_DSN = "This crash was not reported: dsn must be like https://public@host/7.";
const REPORTED = "This crash was reported. Thank you.";

const MAX_LETTERS = 2000;
/** Control characters, and those that are invisible or turn the direction of text. */
const NOT_PLAIN = /[\p{Cc} \u061c\u200b-\u200f\u2028-\u202e\u2060-\u206f\ufeff]+/gu;

/** @param {string} name @param {string} origin @param {string} event @param {string} [answerFile] @returns {string} */
function question(name, origin, event, answerFile) {
  const shown = event.replace(/"exception"|"contexts"|"user"|\{"module"/g, "\n  $&");
  const kept = answerFile ? ` Your answer is kept in ${answerFile}.` : "";
  return (
    `\n${name} can report this crash to ${origin}, and tell you if there is a fix. This is all that it would send:\n\n` +
    `  ${shown}\n\n` +
    `A yes also covers later crashes, and counts of runs with the same release and id.${kept}\n` +
    "Send crash reports? [y/N] "
  );
}

/** @param {string} link @returns {string} */
function notSent(link) {
  return `Nothing was sent. To see if this crash is a known bug, open\n  ${link}`;
}

/** @param {unknown} text @returns {string} */
function plain(text) {
  return typeof text === "string" ? text.replace(NOT_PLAIN, " ").trim().slice(0, MAX_LETTERS) : "";
}

/** @param {unknown} answer @returns {string | undefined} */
function knownBug(answer) {
  const { known, upgrade_to, note, issue_url, url } = Object(answer);
  if (known !== true) return undefined;
  const version = plain(upgrade_to);
  const verdict = version
    ? `This is a known bug, fixed in ${version}. Upgrade to get the fix.`
    : "This is a known bug. No newer version is known to fix it.";
  const details = Object.entries({ Note: plain(note), Issue: plain(issue_url), Details: plain(url) });
  return [verdict, ...details.filter(([, text]) => text).map(([label, text]) => `  ${label}: ${text}`)].join("\n");
}

module.exports = { BAD_DSN, knownBug, notSent, question, REPORTED };
