// What the dashboard says of each kind of study. Its fields come from the API's own description,
// so a kind that is missing here still gets a form, with its required fields first.

import { words } from "./format.js";

const STUDIES = {
  "capital-charges": {
    title: "Capital charge",
    purpose: "What a book can lose because its pricing model is wrong, and the static hedge that cuts it most.",
    main: ["chain_id", "label", "positions", "confidence", "measure", "pricing_model"],
    hints: { label: "The book's name. The overview follows the charge of each named book." },
    start: { positions: [{}] },
  },
  calibrations: {
    title: "Calibration",
    purpose: "How well one family of models fits a day's smiles.",
    main: ["chain_id", "label", "family", "objective", "date"],
    start: { family: "heston" },
  },
  "entropy-studies": {
    title: "Entropy study",
    purpose: "Model risk over a chain's history, split into calibration error and recalibration.",
    main: ["chain_id", "label", "families", "recalibrate_every"],
  },
  "model-comparisons": {
    title: "Model comparison",
    purpose: "Which model prices best out of sample on a chain's history, and whose VaR holds.",
    main: ["chain_id", "label", "families", "window_days", "confidence"],
  },
  backtests: {
    title: "Backtest",
    purpose: "Whether your own VaR forecasts stand up to the P&L that followed.",
    main: ["pnl", "confidence", "label"],
  },
  "market-model-risks": {
    title: "Market and model risk",
    purpose: "The VaR of a holding from its price history, and what doubt about the parameters adds.",
    main: ["series_id", "label", "quantity", "model", "confidence", "horizon_days", "backtest"],
    start: { backtest: {} },
    choices: {
      model: {
        0: "0: constant drift and volatility", I: "I: mean-reverting price", II: "II: stochastic rate",
        III: "III: jumps up and down", IV: "IV: mean-reverting volatility", IV_geometric: "IV, geometric: volatility without reversion",
        V: "V: stochastic rate and volatility", VI: "VI: stochastic volatility and jumps",
      },
    },
  },
  "curve-studies": {
    title: "Curve study",
    purpose: "What refitting the yield curve every day costs, or saves, the hedger of bond options.",
    main: ["curve_id", "label", "economy", "option"],
    hints: {
      curve_id: "Needed to replay a history. With none, the paper's curve is used.",
      option: "On a zero-coupon bond. The defaults for its dates and strikes depend on the economy.",
      "economy.a": "The short rate's yearly mean reversion.",
      "economy.sigma": "The short rate's volatility; of its logarithm if non-Markov.",
      "economy.b": "The second factor's yearly mean reversion.",
      "economy.sigma2": "The second factor's volatility.",
    },
    // Their defaults depend on the economy.
    unstated: ["option.expiry", "option.bond_maturity", "option.moneyness"],
    names: { "option.expiry": "Years to expiry" },
  },
  valuations: {
    title: "Valuation",
    purpose: "The prices of claims in one model, with parameters that you give.",
    main: ["label", "market", "model", "claims"],
    start: {
      market: { spot: 100 },
      model: { type: "black_scholes", sigma: 0.2 },
      claims: [{ type: "european", right: "call", strike: 100, maturity: 1 }],
    },
  },
};

export const study = (kind) => STUDIES[kind] ?? { title: words(kind) };
export const inOrder = (kinds) => [...new Set([...Object.keys(STUDIES), ...kinds])].filter((kind) => kinds.includes(kind));
