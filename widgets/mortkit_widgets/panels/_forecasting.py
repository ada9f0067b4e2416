"""What the panels that fit one model and forecast it have in common."""

import mortkit as mk
from mortkit._arrays import runs

from ..panel import Panel, Settings
from ..picker import quoted


class ForecastingPanel(Panel):
    """A panel with controls for ages, years, ARIMA orders, horizon, jump-off and the age shown."""

    def fit_and_forecast(self, s: Settings, fit: str) -> None:
        """Select ``train``, evaluate ``fit``, forecast, and score on any years held out."""
        self.step(f"train = data.select(ages={s.ages}, years={s.years})")
        self.step(f"fit = {fit}")
        names = [name for name in ("period_order", "cohort_order", "jump_off") if hasattr(s, name)]
        options = ", ".join(f"{name}={_literal(getattr(s, name))}" for name in names)
        self.step(f"forecast = fit.forecast({s.horizon}, {options})")
        if self._held_out(s):
            self.step('mape = mk.score(forecast, data, metric="mape")')

    def _held_out(self, s: Settings) -> int:
        return min(int(self.data.years[-1]) - s.years[1], s.horizon)

    def numbers(self, s: Settings) -> dict[str, str]:
        fit: mk.Fit = self.fit
        numbers = {
            "Deviance" if fit.data.has_counts else "Sum of squares": f"{fit.deviance:,.1f}",
            "Degrees of freedom": f"{fit.n_obs - fit.n_params:,}",
        }
        for kind, index in self.forecast.indices.items():
            row = index.to_frame().iloc[0]
            symbol = "k" if kind == "period" else "γ"
            symbol += "1" * (len(index.orders) > 1)
            if getattr(s, f"{kind}_order") == "auto":
                numbers[f"Order chosen for {symbol}"] = str(row["order"])
            if (d := row["order"][1]) < 2:
                numbers[f"{['Mean', 'Drift'][d]} of {symbol}"] = f"{row['drift']:.3g}"
            numbers[f"Shock size σ of {symbol}"] = f"{row['sigma']:.3g}"
        age = fit.data.ages[fit.data.ages <= s.age][-1]
        year = self.forecast.years[-1]
        low, high = (1000 * end.loc[age, year] for end in self.forecast.interval(0.95))
        rate = 1000 * self.forecast.rates.loc[age, year]
        name = f"Deaths per 1,000 at {age} in {year} (95% interval)"
        numbers[name] = "{} ({} to {})".format(*map(_three_digits, (rate, low, high)))
        if count := self._held_out(s):
            numbers[f"MAPE, {runs(self.forecast.years[:count])}"] = f"{self.mape:.2f}%"
        else:
            numbers["MAPE"] = "no years held out"
        return numbers


def _three_digits(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:,.0f}"


def _literal(value: object) -> str:
    return quoted(value) if isinstance(value, str) else repr(value)
