// What browsers have and TypeScript's own library lacks.

declare class AudioWorkletProcessor {
  readonly port: MessagePort;
}
declare function registerProcessor(name: string, processor: typeof AudioWorkletProcessor): void;

interface Navigator {
  readonly keyboard?: { getLayoutMap(): Promise<Map<string, string>> };
}
