const PROFILES = JSON.parse('{ "default": { "greeting": "Hello" } }');

/** @param {string} profile @returns {string} */
export function load(profile) {
  // The bug to report: any other profile throws TypeError.
  return PROFILES[profile].greeting;
}
