"""A mixed model's data as lme4 and statsmodels want them, built without mortkit's own design."""

import numpy as np

FIXED_13 = "age + age:sex + kt2 + cohort + age:sex:kct + age:sex:kct2"

#: R code that reads the file named by the first argument into ``d``.
READ_R = "d <- read.csv(commandArgs(TRUE)[1]); d$age <- factor(d$age); d$sex <- factor(d$sex)"


def long_table(panel, split_age=40):
    """One row for each cell. The columns z_* are standardised, or both peers would stall."""
    rows = panel.to_frame()
    rows["y"] = np.log(rows["rate"])
    rows["kt"] = rows.groupby("year")["y"].transform("mean")
    rows["kct"] = rows.groupby(["country", "year", rows["age"] <= split_age])["y"].transform("mean")
    rows["kt2"], rows["kct2"] = rows["kt"] ** 2, rows["kct"] ** 2
    rows["cohort"] = rows["year"] - rows["age"]
    rows["group"] = rows.groupby(["country", "sex", "age"], sort=False).ngroup()
    for name in ("kt", "kt2", "cohort"):
        rows[f"z_{name}"] = (rows[name] - rows[name].mean()) / rows[name].std()
    return rows


def mixed_lm(rows, fixed, random):
    """The model in statsmodels, not yet fitted."""
    from statsmodels.formula.api import mixedlm

    rows = rows.astype({"age": "category", "sex": "category"})
    return mixedlm(f"y ~ {fixed}", rows, groups="group", re_formula=f"~ {random}")
