const {defineConfig} = require("@playwright/test");

module.exports = defineConfig({
  workers: 2,
  fullyParallel: true,
  // These limits only end a test that has failed, so they leave room for a busy CI machine.
  timeout: 120_000,
  expect: {timeout: 30_000},
  use: {
    permissions: ["camera", "microphone"],
    launchOptions: {executablePath: `${__dirname}/chromium-with-camera`},
  },
});
