// Numbers, times and names for people.

const NAMES = {
  es: "ES", var: "VaR", aic: "AIC", aicc: "AICc", bic: "BIC", ngarch: "NGARCH", id: "Name", pnl: "P&L",
  black_scholes: "Black-Scholes", hull_white: "Hull-White", hull_white_2f: "Two-factor Hull-White",
  non_markov: "Non-Markov", implied_vol: "Implied volatility", local_vol: "Local volatility",
  chain_id: "Option chain", series_id: "Price series", rate_series_id: "Rate series",
  curve_id: "Yield curves", previous_job_id: "Earlier job's id", maturity: "Or years to run",
  semi_static: "Semi-static", sigma2: "Sigma 2", one: "One",
  a: "a", b: "b", k: "k", v0: "v0", h1: "h1",
};

export function words(name) {
  const text = String(name).replace(/[_-]/g, " ");
  return NAMES[name] ?? text[0].toUpperCase() + text.slice(1);
}

// A refusal's paths, such as `positions[0].strike`, as a form shows them: in words, counted from one.
export const inWords = (detail) => detail.replace(/(?<=^|; )[a-z][\w.[\]]*(?=: )/g, (path) =>
  path.split(".").map((step) => step.replace(/^\w+/, words).replace(/\[(\d+)]/g, (_, index) => ` no. ${+index + 1}`)).join(" › "));

// As the service writes them: significant digits, or whole with thousands separators.
export function figure(value, digits = 4) {
  const whole = Math.abs(value) >= Math.min(1000, 10 ** digits);
  return value.toLocaleString("en", whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

export const moment = (time) => time.slice(0, 16).replace("T", " ");
export const count = (number, noun) => `${figure(number)} ${noun}${number === 1 ? "" : "s"}`;

// NaN unless it is a plain number, which may have thousands separators or a per cent sign.
export function parseNumber(text) {
  const match = /^([-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[-+]?\d+)?)\s*(%?)$/i.exec(text.trim());
  if (!match?.[1]) return NaN;
  const number = Number(match[1].replaceAll(",", ""));
  if (!Number.isFinite(number)) return NaN;
  return match[2] ? Number((number / 100).toPrecision(15)) : number;
}
