"""The XML that ICES's database of stock assessment graphs takes. Its names are those of the icesSAG package."""

from importlib.metadata import version
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from baranov.findings import Findings

POINTS = {"MSY Btrigger": "MSYBtrigger", "Fmsy": "FMSY", "Blim": "Blim", "Bpa": "Bpa", "Flim": "Flim", "Fpa": "Fpa"}
UNITS = {"thousand fish": "NE3", "million fish": "NE6", "tonnes": "t", "mt": "t"}


def standard_graphs(found: Findings) -> bytes:
    """The fitted years, and the stock and recruits of the next. Catches are the fitted ones."""
    settings, stock, ahead = found.settings, found.settings["stock"], found["advice_projection"]
    ahead = ahead[(ahead["basis"] == ahead["basis"].iloc[0]) & (ahead["year"] == ahead["year"].min())]
    series = pd.concat([found["advice_history"], ahead[ahead["quantity"].isin([stock, "recruits"])]])
    units = {name: UNITS.get(unit, unit) for name, unit in zip(series["quantity"], series["unit"], strict=True)}
    points = found["advice_reference_points"].set_index("point")["estimate"]

    schema = {
        "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
        "xsi:noNamespaceSchemaLocation": "ICES_Standard_Graphs.xsd",
    }
    root = ElementTree.Element("Assessment", schema)
    if found.warning:
        root.append(ElementTree.Comment(" " + found.warning.replace("-", " ") + " "))
    about = {"StockCode": settings["stock_code"] or "", "AssessmentYear": int(ahead["year"].iloc[0])}
    about |= {tag: points[name] for name, tag in POINTS.items() if name in points}
    about |= {
        "Fage": settings["f_ages"] and "{}-{}".format(*settings["f_ages"]),
        "ConfidenceIntervalDefinition": "95%",
        "RecruitmentAge": settings["first_age"],
        "CatchesLandingsUnits": units["catch"],
        "RecruitmentUnits": units.get("recruits"),
        "FishingPressureDescription": "F",
        "StockSizeDescription": "SSB" if stock == "spawning_biomass" else "B",
        "StockSizeUnits": units[stock],
        "NameSystemProducedFile": f"Baranov {version('baranov')}",
        "ContactPerson": settings["contact"] or "",
        "Purpose": "Advice",
    }
    _add(root, about)
    for year, rows in series.groupby("year"):
        rows = rows.set_index("quantity")
        middle = rows["estimate"].to_dict()
        values = {"Year": year} | _with_interval(rows, "recruits", "Recruitment")
        values |= _with_interval(rows, "biomass", "TBiomass") | _with_interval(rows, stock, "StockSize")
        values["Catches"] = middle.get("catch")
        if "discards" in middle:
            values |= {"Landings": middle["catch"] - middle["discards"], "Discards": middle["discards"]}
        _add(
            ElementTree.SubElement(root, "Fish_Data"),
            values | _with_interval(rows, "fishing_mortality", "FishingPressure"),
        )
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _with_interval(rows: pd.DataFrame, quantity: str, tag: str) -> dict[str, float]:
    columns = {f"Low_{tag}": "q025", tag: "estimate", f"High_{tag}": "q975"}
    return {name: rows.loc[quantity, column] for name, column in columns.items() if quantity in rows.index}


def _add(parent: ElementTree.Element, values: dict[str, Any]) -> None:
    for tag, value in values.items():
        if isinstance(value, float):
            value = np.format_float_positional(value, 6, fractional=False, trim="-")
        if value is not None:
            ElementTree.SubElement(parent, tag).text = str(value)
