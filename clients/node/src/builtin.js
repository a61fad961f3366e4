"use strict";

/**
 * Loads a module of Node's. A bundle in ES module format has no `require`.
 * @type {typeof process.getBuiltinModule}
 */
exports.builtin = process.getBuiltinModule ?? require;
