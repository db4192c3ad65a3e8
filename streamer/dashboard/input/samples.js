// Sound as it goes into a message.

/**
 * Base64 of little-endian 16-bit samples.
 * @param {Float32Array} samples from -1 to 1; louder ones are clipped
 */
export function encodeSamples(samples) {
  let bytes = "";
  for (const sample of samples) {
    const level = Math.max(-32768, Math.min(Math.round(32768 * sample), 32767));
    bytes += String.fromCharCode(level & 0xff, (level >> 8) & 0xff);
  }
  return btoa(bytes);
}
