/** The label and the unit of each measure of a rollup. The server writes measures.js. */
export const MEASURES: Record<string, [label: string, unit: string]>;
