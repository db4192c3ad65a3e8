// Names for new streams.

const LONGEST_STEM = 56; // leaves room for a number

/**
 * A valid name like `wish` that is not among `used`.
 * @param {string} wish
 * @param {string[]} used
 */
export function freeName(wish, used) {
  const plain = wish
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\w.]+/g, "-");
  const stem = plain.slice(0, LONGEST_STEM).replace(/^[-.]+|-$/g, "") || "take";
  let name = stem;
  for (let number = 2; used.includes(name); number++) name = `${stem}-${number}`;
  return name;
}
