// A chain's smiles and quality report.

import { session } from "../api.js";
import { el } from "../dom.js";
import { showReport } from "../report.js";

export async function chainPage(view, { id }) {
  const start = (kind, text, style = "") => el(`a.button${style}`, { href: `#/new/${kind}?chain_id=${id}` }, text);
  const actions = session.canWrite && [start("capital-charges", "Charge a book", ".primary"), start("calibrations", "Calibrate")];
  await showReport(view, `v1/chains/${id}/view`, actions);
}
