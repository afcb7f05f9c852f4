"""Draw docs/halibut.png from a run of halibut-3a: python docs/make_figure.py RUN"""

import sys
from pathlib import Path

import baranov as bv
from baranov.plotting.charts import DASHES, PALETTE, RED, Chart, band, panels, png, styled, tidy

run = bv.open_run(sys.argv[1])
advice = bv.project(run, catches=[0, 40, 120], years=5)


def overview() -> Chart:
    figure, (stock, risk) = panels(2, height=2.6)
    past, future = run.summary("spawning_biomass").astype({"year": int}), advice["projection"]
    band(stock, past["year"], past)
    for catch, colour in ((0, PALETTE[2]), (40, RED)):
        rows = future[(future["quantity"] == "spawning_biomass") & (future["value"] == catch)]
        band(stock, rows["year"], rows, colour, f"yearly catch of {catch}")
    stock.legend(loc="upper left")
    tidy(stock, "Pacific halibut, Area 3A: spawning biomass (80%, 95%)", y=past["unit"].iloc[0])

    curves = advice["risk_curve"]
    for name, label, dashes in zip(
        ("prob_decline", "prob_f_above_reference"), ("the stock falls", "F exceeds F0.1"), DASHES, strict=False
    ):
        risk.plot(curves["catch"], curves[name], color="black", linestyle=dashes, label=label)
    risk.legend(loc="lower right")
    tidy(risk, f"Risk of each catch in {curves['year'].iloc[0]}", f"catch, {curves['unit'].iloc[0]}", "probability")
    return Chart("", "", figure, curves)


Path(__file__).with_name("halibut.png").write_bytes(png(styled(overview, advice.warning).figure, dpi=120))
