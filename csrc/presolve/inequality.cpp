#include "presolve/inequality.h"

namespace mipgpu::presolve {

void Inequality::assign(Line line, const Half& half) {
  side = half.side;
  terms.resize(line.size());
  Term* term = terms.data();
  for (const Entry& entry : line) {
    const double weight = std::fabs(entry.value);
    *term++ = {literal_of(entry.index, half.sign * entry.value), weight, weight};
  }
}

Standing Standing::of(const Inequality& inequality, const Domain& domain) {
  const Side& side = inequality.side;
  Activity<double> activity;
  double magnitude = side.magnitude(), noise = side.noise;
  for (const Term& term : inequality.terms) {
    const Bound& own = domain[term.literal];
    if (term.weight > 0) activity.add(term.weight, own.value);
    if (own.value == -kInf) continue;
    magnitude += term.gross * std::fabs(own.value);
    noise += term.gross * own.noise;
  }
  const double margin = domain.tolerances().data_error * magnitude + noise;
  return {{activity.finite - side.rounded_up(), margin, activity.infinite},
          kUlp * magnitude + noise,
          side.tolerance};
}

void Consequences::add_bound(const Term& term, const Standing& standing, const Domain& domain) {
  const double own = domain[term.literal].value, opposite = domain[term.literal ^ 1].value;
  const Slack<double>& slack = standing.slack;
  if (own > -kInf &&
      (slack.infinite > 0 || negated_reach(term.weight, own, opposite) >= slack.excess)) {
    return;
  }
  if (!term.is_reliable()) return;
  double value = slack.candidate(term.weight, own, false, domain.tolerances());
  if (!(value > opposite)) return;
  if (own == -kInf) value += -std::fabs(value) * term.spread / term.weight;
  const double size = term.gross * std::fabs(value);
  bounds.push_back({term.literal ^ 1, value, (standing.doubt + kUlp * size) / term.weight,
                    (slack.margin + domain.tolerances().data_error * size) / term.weight});
}

void Consequences::derive(const Inequality& inequality, const Domain& domain) {
  const Standing standing = Standing::of(inequality, domain);
  reset(standing);
  if (infeasible || standing.slack.infinite > 1) return;
  for (const Term& term : inequality.terms) add_bound(term, standing, domain);
}

}  // namespace mipgpu::presolve
