// Numbers and names as text. The page is in English, so numbers are too, whatever the browser's language.

export const NONE = "–";
const MOST_DECIMALS = 7;

function styled(options) {
  const style = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) => (value == null ? NONE : style.format(value).replaceAll("-", "−").replace("E", "e"));
}

const scientific = styled({ notation: "scientific", minimumSignificantDigits: 4, maximumSignificantDigits: 4 });
const significant = styled({
  maximumSignificantDigits: 5,
  maximumFractionDigits: 0,
  roundingPriority: "morePrecision",
});
const isExtreme = (value) => Math.abs(value) >= 1e15 || (Math.abs(value) > 0 && Math.abs(value) < 1e-4);

export const fixed = (decimals) => styled({ minimumFractionDigits: decimals, maximumFractionDigits: decimals });
export const count = styled({ maximumFractionDigits: 2 });
export const inFull = styled({ maximumSignificantDigits: 15 });
export const percent = styled({ style: "percent", maximumFractionDigits: 1 });
export const figure = (value) => (isExtreme(value) ? scientific(value) : significant(value));
export const compact = styled({ notation: "compact", maximumSignificantDigits: 3 });

const [hundredths, thousandths] = [fixed(2), fixed(3)];
export const statistic = (value) => (Math.abs(value) >= 1e12 ? scientific : hundredths)(value);
export const pValue = (p) => (p != null && p < 0.001 ? "< 0.001" : thousandths(p));
export const pPhrase = (p) => `p ${p < 0.001 ? "" : "= "}${pValue(p)}`;

/** One format for a column, so that its points line up: enough decimals to show three digits of every scale. */
export function aligned(scales) {
  const least = scales.reduce((low, scale) => (scale ? Math.min(low, Math.abs(scale)) : low), Infinity);
  const wanted = least === Infinity ? 2 : Math.max(0, 2 - Math.floor(Math.log10(least)));
  const plain = fixed(Math.min(wanted, MOST_DECIMALS));
  return (value) => (isExtreme(value) && (wanted > MOST_DECIMALS || Math.abs(value) > 1) ? scientific : plain)(value);
}

export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export const day = (moment) => new Date(moment).toLocaleDateString("en-GB", { dateStyle: "medium" });

export function protectionText({ mode, base, epsilon, delta }) {
  if (mode === "rounded") return `Rounded to base ${base}`;
  return mode === "private" ? `Private, ε = ${epsilon}, δ = ${delta}` : "Exact";
}
