"""The command that gives the advice as a management body states it."""

from pathlib import Path
from typing import Literal

import baranov as bv
from baranov.cli.advice import Average, for_source, shares
from baranov.cli.output import Numbers, by_name, by_year, numbers


def advise(
    run: Path,
    /,
    *,
    framework: Literal["ices", "us", "kobe"],
    year: int | None = None,
    years: int | None = None,
    first_year_catch: float | None = None,
    first_year_f: float | None = None,
    catch_by_year: Numbers = None,
    f_by_year: Numbers = None,
    catch: Numbers = None,
    f: Numbers = None,
    target: Numbers = None,
    blim: float | None = None,
    btrigger: float | None = None,
    bpa: float | None = None,
    fmsy: float | None = None,
    fmsy_lower: float | None = None,
    fmsy_upper: float | None = None,
    fpa: float | None = None,
    flim: float | None = None,
    stock_code: str | None = None,
    contact: str | None = None,
    pstar: float | None = None,
    sigma: float | None = None,
    spr: float | None = None,
    probability: float | None = None,
    catch_shares: Numbers = None,
    f_shares: Numbers = None,
    recruitment: str | None = None,
    recruits_from: int | None = None,
    average: Average = "mean",
    deterministic: bool = False,
    biology: Path | None = None,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
    draws: int | None = None,
    seed: int = 1,
    out: Path | None = None,
) -> int:
    """Give next year's catch, as ICES, the US councils or the tuna commissions state it.

    Example: baranov advise run --framework ices --fmsy 0.28 --btrigger 150000 --blim 107000

    Parameters
    ----------
    run
        A run folder, or the file of a stated stock.
    framework
        Whose rules and tables.
    year
        The year of the advice. By default the first without a given catch; for ices, after one interim year.
    years
        Years to project beyond it.
    first_year_catch
        The catch of the first year after the data. By default an interim year is fished at the last F.
    first_year_f
        Its F, in place of its catch.
    catch_by_year
        The catches of any interim years, each as YEAR=CATCH.
    f_by_year
        Likewise, each as YEAR=F.
    catch
        Further scenarios, by catch. For kobe they are the rows of the matrix.
    f
        Further scenarios, by F.
    target
        Further scenarios, each as KIND=VALUE: multiplier, change, landings, spawning_biomass, risk or spr.
    blim
        The limit on spawning biomass. For ices, this and the next points are estimated if the rule lacks them.
    btrigger
        ices: MSY Btrigger.
    bpa
        ices: Bpa.
    fmsy
        ices: Fmsy.
    fmsy_lower
        ices: the lower end of its range.
    fmsy_upper
        ices: the upper end of its range.
    fpa
        ices: Fpa.
    flim
        ices: Flim.
    stock_code
        ices: the stock's code, for the XML of the standard graphs.
    contact
        ices: the contact's address, likewise.
    pstar
        us: the accepted chance of overfishing. By default the assessment file's buffer, or 0.45.
    sigma
        us: the SD of the log of the overfishing limit. By default its own distribution is used.
    spr
        us: the share of spawning per recruit at the overfishing limit. By default the assessment file's, or 0.4.
    probability
        kobe: the chance of the green quadrant that the advice must have in the last year. By default 0.6.
    catch_shares
        Each fleet's share of the catch, as FLEET=SHARE. By default the fleets keep their recent shares of F.
    f_shares
        Each fleet's share of F, as FLEET=SHARE.
    recruitment
        As for project. By default the assessment's curve, or the average of curves.
    recruits_from
        The first year whose recruits that model learns from. By default all.
    average
        The recruitment of equilibria, and of a deterministic future.
    deterministic
        Keep future recruits at their average, with no process error, as other programs' point forecasts do.
    biology
        A table of later years: year, age, and any of stock_weight, catch_weight, maturity and natural_mortality.
    biology_years
        First and last year whose biology and selectivity go forward. By default the last three.
    f_ages
        First and last age at which F is quoted. By default the assessment's.
    draws
        Number of futures. By default one for each posterior draw, from 1,000 to 4,000.
    seed
        Seed of the future's random numbers.
    out
        For a stated stock: a new folder for the advice.
    """
    targets = [("catch", value) for value in numbers("--catch", catch) or ()]
    targets += [("f", value) for value in numbers("--f", f) or ()]
    return for_source(
        run,
        out,
        lambda opened: bv.advise(
            opened,
            framework,
            year=year,
            years=years,
            first_year_catch=first_year_catch,
            first_year_f=first_year_f,
            catch_by_year=by_year("--catch-by-year", catch_by_year),
            f_by_year=by_year("--f-by-year", f_by_year),
            targets=targets + by_name("--target", target),
            blim=blim,
            btrigger=btrigger,
            bpa=bpa,
            fmsy=fmsy,
            fmsy_lower=fmsy_lower,
            fmsy_upper=fmsy_upper,
            fpa=fpa,
            flim=flim,
            stock_code=stock_code,
            contact=contact,
            pstar=pstar,
            sigma=sigma,
            spr=spr,
            probability=probability,
            catch_shares=shares("--catch-shares", catch_shares),
            f_shares=shares("--f-shares", f_shares),
            recruitment=recruitment,
            recruits_from=recruits_from,
            average=average,
            deterministic=deterministic,
            biology=biology,
            biology_years=biology_years,
            f_ages=f_ages,
            draws=draws,
            seed=seed,
        ),
    )
