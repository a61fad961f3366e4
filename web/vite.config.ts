import { defineConfig } from "vite";

export default defineConfig({
  build: {
    // The Content-Security-Policy allows no data: URLs.
    assetsInlineLimit: 0,
    modulePreload: false,
    // The first releases with light-dark(), which the charts read back as computed colours.
    cssTarget: ["chrome123", "firefox120", "safari17.5"],
  },
});
