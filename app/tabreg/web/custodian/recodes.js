// How one column is recoded as its rows are counted: its missing codes, its groups of levels, or an expression.

import { field, fields, group, linesOf, reveal } from "../shared/controls.js";
import { h, hint } from "../shared/dom.js";
import { count } from "../shared/format.js";

const quoted = (name) => (/^[\p{L}_][\p{L}\d_]*$/u.test(name) ? name : `"${name.replaceAll('"', '""')}"`);

export const sqlInput = () => h("input", { autocomplete: "off", autocapitalize: "off", spellcheck: "false" });

export function recodes({ name, is_number, preview }, missingCodes) {
  const missing = h("textarea", { rows: 2 }, missingCodes.join("\n"));
  const real = h("textarea", { rows: 2 });
  const expression = sqlInput();
  const example = is_number ? `ln(${quoted(name)} + 1)` : `${quoted(name)} = 'yes'`;
  const levels = (preview?.levels ?? []).map((level, at) =>
    ({ level, rows: preview.counts[at], input: h("input", { autocomplete: "off", placeholder: level }) }));
  const grouping = group(`Groups in ${name}`,
    hint("Give several levels one name to count them together."),
    fields(levels.map(({ level, rows, input }) => field(`Count ${level} (${count(rows)}) as`, input))));

  function groups() {
    const named = levels.filter(({ input }) => !input.disabled && input.value.trim());
    const members = Map.groupBy(named, ({ input }) => input.value.trim());
    return members.size ? Object.fromEntries([...members].map(([to, all]) => [to, all.map((each) => each.level)])) : undefined;
  }

  return {
    node: [
      fields(
        field(`Codes for no answer in ${name}`, missing, "One a line. Their rows are dropped."),
        is_number && field(`Labelled codes that are true values of ${name}`, real, "One a line, such as a top code."),
        field(`In place of ${name}, count`, expression, `Such as ${example}. It may use other columns.`)),
      grouping,
    ],
    showGroups: (shown) => reveal(grouping, shown && levels.length > 0),
    read: () => ({
      name,
      expression: expression.value.trim() || undefined,
      missing: linesOf(missing).length ? linesOf(missing) : undefined,
      real: linesOf(real).length ? linesOf(real) : undefined,
      groups: groups(),
    }),
  };
}
