// Run it with: ../microphone/with-microphone npx playwright test microphone
const {spawn} = require("node:child_process");
const {test, expect} = require("./camera");

test.skip(!process.env.MICROPHONE_SINK, "it needs with-microphone");

test("a call gets a picture and a tone of 1000 Hz", async ({page}) => {
  await page.goto(`file://${__dirname}/scanner.html`);
  // A page may use Web Audio only after a click.
  await page.locator("#state").click();
  const kinds = await page.evaluate(async () => {
    // Chromium would take a steady tone for noise, and remove it.
    const audio = {echoCancellation: false, noiseSuppression: false};
    const stream = await navigator.mediaDevices.getUserMedia({video: true, audio});
    const context = new AudioContext();
    const analyser = context.createAnalyser();
    context.createMediaStreamSource(stream).connect(analyser);
    window.loudestHertz = () => {
      const levels = new Float32Array(analyser.frequencyBinCount);
      analyser.getFloatFrequencyData(levels);
      return levels.indexOf(Math.max(...levels)) * context.sampleRate / analyser.fftSize;
    };
    return stream.getTracks().map((track) => track.kind).sort();
  });
  expect(kinds).toEqual(["audio", "video"]);

  const player = spawn("ffmpeg", ["-v", "error", "-nostdin", "-f", "lavfi", "-i", "sine=1000",
    "-f", "pulse", "-device", process.env.MICROPHONE_SINK, "tone"], {stdio: "inherit"});
  try {
    // To within 50 Hz.
    await expect.poll(() => page.evaluate("loudestHertz()")).toBeCloseTo(1000, -2);
  } finally {
    player.kill();
  }
});
