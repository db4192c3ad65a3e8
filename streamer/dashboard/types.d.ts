// Types that the whole dashboard shares. `Wire` has the daemon's messages, and is derived from the protocol's schema.

/** A provisional note, which has no `phrase` yet, or a final one. */
type HeardNote = Wire.PlacedNote & Partial<Wire.Note>;

/** The answer of `page.json`, and two facts that the pager adds from the outline. */
interface Page {
  number: number;
  page_count: number;
  first_provisional: number;
  notes: Wire.Note[];
  added: Wire.Note[];
  beats: Wire.Beat[];
  chords: Wire.Chord[];
  melody: number[];
  signs: Record<number, string[]>;
  printed_as: Record<number, number>;
  svg: string;
  svg_from: number | null;
  first_bar?: number | null;
  ends_piece?: boolean;
}

/** A piece of `outline.json`. */
interface PieceInfo extends IdRange {
  piece: number;
  title: string;
  composer: string;
  bars: number;
  metre: string;
  key: string;
  repeats: { bars: number; slips: number[] } | null;
}

/** The notes with these ids, and those between. */
interface IdRange {
  first: number;
  last: number;
}

/** What the piano roll and the tempo curve draw. */
interface Scene {
  notes: HeardNote[];
  beats: { time: number; downbeat: boolean }[];
  now: number;
  focus?: { id: number; onset: number };
  firstProvisional: number;
}

/** Is given a MIDI message and its time on the clock of `performance.now`. */
type PlayMidi = (data: number[], milliseconds: number) => void;

type Correction = Omit<Wire.Correct, "type">;

/** The objects that main.js makes once, and hands to each other. */
interface Parts {
  sender: Awaited<ReturnType<typeof import("./core/sender.js").restoreSender>>;
  link: import("./core/link.js").Link;
  take: import("./core/take.js").Take;
  outline: import("./score/outline.js").Outline;
  pager: import("./score/pager.js").Pager;
  cursor: import("./score/cursor.js").Cursor;
  playback: import("./score/playback.js").Playback;
  corrections: import("./edit/corrections.js").Corrections;
  notes: import("./edit/note-tools.js").NoteTools;
  time: import("./edit/time-tools.js").TimeTools;
  typing: import("./edit/typing.js").Typing;
  sound: import("./input/sound.js").Sound;
  setting: import("./input/setting.js").Setting;
}
