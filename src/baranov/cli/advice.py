"""Commands that give advice."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

import baranov as bv
from baranov.cli.output import Numbers, add_findings, by_name, by_year, numbers, report_findings
from baranov.cli.refits import Scheduler, Workers, resumable
from baranov.errors import InputError

Average = Literal["mean", "median"]


def for_source(run: Path, out: Path | None, find: Callable[["bv.Run | Path"], "bv.Findings"]) -> int:
    """A run's findings go into its own folder, and those of a stated stock into `out`."""
    if run.suffix == ".toml":
        return report_findings(lambda: find(run), out)
    if out is not None:
        raise InputError("--out is for a stated stock; a run's advice goes into the run's own folder")
    return add_findings(run, find)


def shares(flag: str, words: list[str] | None) -> dict[str, float]:
    pairs = by_name(flag, words)
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{flag}: a fleet is given twice")
    return dict(pairs)


def _targets_by_year(words: list[str] | None) -> dict[int, tuple[str, float]]:
    targets: dict[int, tuple[str, float]] = {}
    for name, value in by_name("--target-by-year", words):
        year, _, kind = name.partition(":")
        if not (year.isdecimal() and len(year) < 9 and kind):
            raise InputError(f"--target-by-year: '{name}' is not a year and a kind, as in 2026:multiplier=1")
        if int(year) in targets:
            raise InputError(f"--target-by-year: {year} is given twice")
        targets[int(year)] = kind, value
    return targets


def project(
    run: Path,
    /,
    *,
    catch: Numbers = None,
    f: Numbers = None,
    rate: Numbers = None,
    target: Numbers = None,
    years: int = 10,
    first_year_catch: float | None = None,
    first_year_f: float | None = None,
    catch_by_year: Numbers = None,
    f_by_year: Numbers = None,
    target_by_year: Numbers = None,
    max_change: Numbers = None,
    catch_shares: Numbers = None,
    f_shares: Numbers = None,
    biology: Path | None = None,
    limit: float | None = None,
    f_reference: str | None = None,
    risk: Numbers = None,
    recruitment: str | None = None,
    recruits_from: int | None = None,
    average: Average = "mean",
    deterministic: bool = False,
    covariate: Path | None = None,
    covariate_lag: int = 0,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
    draws: int | None = None,
    seed: int = 1,
    out: Path | None = None,
) -> int:
    """Project catch options, and tabulate their risks.

    Example: baranov project run --catch 0 20 40 --f 0.1

    Parameters
    ----------
    run
        A run folder, or the file of a stated stock.
    catch
        Constant catches, in the unit of biomass. A range is first:last:step. By default 0 to twice the recent catch,
        or further after a closure.
    f
        Constant fishing mortalities.
    rate
        Constant harvest rates.
    target
        Other options, each as KIND=VALUE: multiplier, change, landings, spawning_biomass, risk, spr or rule.
    years
        Years to project.
    first_year_catch
        The known catch of the first year. The options then start a year later.
    first_year_f
        The F of the first year, in place of its catch.
    catch_by_year
        Catches that no option changes, each as YEAR=CATCH.
    f_by_year
        Likewise, each as YEAR=F.
    target_by_year
        Likewise for any kind of target, each as YEAR:KIND=VALUE.
    max_change
        Largest yearly change of catch, as a share; or the largest fall and the largest rise.
    catch_shares
        Each fleet's share of the catch, as FLEET=SHARE. By default the fleets keep their recent shares of F.
    f_shares
        Each fleet's share of F, as FLEET=SHARE.
    biology
        A table of later years: year, age, and any of stock_weight, catch_weight, maturity and natural_mortality.
    limit
        Limit on spawning biomass. By default its lowest past value; for production models half of Bmsy.
    f_reference
        A number, or f01, fmax, f30spr, f40spr or fmsy. By default f01; for production models fmsy.
    risk
        Risks for which to find the catch. By default 0.05 0.2 0.5.
    recruitment
        ricker, beverton-holt, hockey-stick, average (of those), regimes, resample or sequence. By default the
        assessment's curve, or resample.
    recruits_from
        The first year whose recruits that model learns from. By default all.
    average
        The recruitment of equilibria, and of a deterministic future.
    deterministic
        Keep future recruits at their average, with no process error, as other programs' point forecasts do.
    covariate
        A table of year and value, from which to predict recruits in place of those models.
    covariate_lag
        Years from a value of the covariate to the recruits that it bears on.
    biology_years
        First and last year whose biology and selectivity go forward. By default the last three.
    f_ages
        First and last age at which F is quoted. By default the assessment's.
    draws
        Number of futures. By default one for each posterior draw, from 1,000 to 4,000.
    seed
        Seed of the future's random numbers.
    out
        For a stated stock: a new folder for the tables.
    """
    named = f_reference is None or f_reference[:1].isalpha()
    return for_source(
        run,
        out,
        lambda opened: bv.project(
            opened,
            catches=numbers("--catch", catch),
            fs=numbers("--f", f),
            rates=numbers("--rate", rate),
            years=years,
            first_year_catch=first_year_catch,
            first_year_f=first_year_f,
            catch_by_year=by_year("--catch-by-year", catch_by_year),
            f_by_year=by_year("--f-by-year", f_by_year),
            targets=by_name("--target", target),
            target_by_year=_targets_by_year(target_by_year),
            max_change=numbers("--max-change", max_change),  # type: ignore[arg-type]
            catch_shares=shares("--catch-shares", catch_shares),
            f_shares=shares("--f-shares", f_shares),
            average=average,
            deterministic=deterministic,
            biology=biology,
            limit=limit,
            f_reference=f_reference if named else (numbers("--f-reference", [str(f_reference)]) or [0])[0],
            risks=numbers("--risk", risk) or (0.05, 0.2, 0.5),
            recruitment=recruitment,
            recruits_from=recruits_from,
            covariate=covariate,
            covariate_lag=covariate_lag,
            biology_years=biology_years,
            f_ages=f_ages,
            draws=draws,
            seed=seed,
        ),
    )


def harvest(
    run: Path,
    /,
    *,
    rates: Numbers = None,
    rule: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None,
    recruitment: str | None = None,
    recruits_from: int | None = None,
    average: Average = "mean",
    years: int | None = None,
    risk: float | None = None,
    risk_years: int = 20,
    limit: float | None = None,
    assessment_error: float = 0.2,
    error_correlation: float = 0.0,
    index_error: float = 0.2,
    implementation_error: float = 0.0,
    lag: int = 0,
    f_shares: Numbers = None,
    bycatch_loss: float | None = None,
    catch: Numbers = None,
    spr: Numbers = None,
    trigger: float | None = None,
    max_change: float = 0.15,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
    draws: int | None = None,
    refit: Literal["mode", "laplace", "nuts"] | None = None,
    refit_every: int = 1,
    refit_runs: int = 20,
    workers: Workers = None,
    scheduler: Scheduler = None,
    seed: int = 1,
    out: Path | None = None,
) -> int:
    """Find reference points, and try harvest rates and rules in closed loop.

    Example: baranov harvest run --rates 0:0.4:0.02 --rule constant-rate hockey-stick

    Parameters
    ----------
    run
        A run folder, or the file of a stated stock.
    rates
        Harvest rates. A range is first:last:step. By default 0:0.5:0.01; with --refit, 0.1 0.2 0.3.
    rule
        constant-rate (the default), constant-catch, hockey-stick, limited-change, constant-spr, ices, 40-10,
        index-rate or index-trend.
    recruitment
        ricker, beverton-holt, hockey-stick, average (of those), regimes, resample or sequence. By default the
        assessment's curve, or ricker.
    recruits_from
        The first year whose recruits that model learns from. By default all.
    average
        The recruitment of the reference points.
    years
        Years in each run, by default 200; with --refit, 20. The last half are averaged.
    risk
        Tune each rule: find its rate of most yield within this risk.
    risk_years
        Risk is the chance of falling below the limit within this many years.
    limit
        Limit on spawning biomass. By default its lowest past value; for production models half of Bmsy.
    assessment_error
        SD of the log of the manager's error in biomass.
    error_correlation
        Its correlation from year to year.
    index_error
        SD of the log of the index that the index rules follow.
    implementation_error
        SD of the log of the catch over the quota.
    lag
        Years by which the manager's estimates and the index are out of date.
    f_shares
        Each fleet's share of F, as FLEET=SHARE. By default the recent shares.
    bycatch_loss
        Share of recruits that bycatch takes, beyond any that the assessment's recruits have already lost.
    catch
        Quotas for constant-catch. By default each rate times the first year's exploitable biomass.
    spr
        Shares of unfished spawning per recruit, for reference points and constant-spr. By default 0.3 0.4.
    trigger
        Spawning biomass below which hockey-stick and ices lower the rate. By default twice the limit.
    max_change
        Largest yearly change in quota under limited-change and index-trend.
    biology_years
        First and last year whose biology and selectivity go forward. By default the last three.
    f_ages
        First and last age at which F is quoted. By default the assessment's.
    draws
        Number of runs. By default one for each posterior draw, from 1,000 to 4,000, or 500 for a large model.
    refit
        In place of the assessment error, refit the assessment to simulated data by this method. It is slow.
    refit_every
        Years between refits.
    refit_runs
        Number of runs with refits, for each rule and rate.
    seed
        Seed of the future's random numbers.
    out
        For a stated stock: a new folder for the tables.
    """

    def evaluate(source: "bv.Run | Path", store: Path | None = None) -> "bv.Findings":
        return bv.harvest(
            source,
            numbers("--rates", rates),
            rules=[name for names in rule or ["constant-rate"] for name in names.split(",")],
            recruitment=recruitment,
            recruits_from=recruits_from,
            years=years,
            risk_years=risk_years,
            limit=limit,
            assessment_error=assessment_error,
            error_correlation=error_correlation,
            index_error=index_error,
            implementation_error=implementation_error,
            lag=lag,
            risk=risk,
            average=average,
            f_shares=shares("--f-shares", f_shares),
            bycatch_loss=bycatch_loss,
            catches=numbers("--catch", catch),
            spr=numbers("--spr", spr),
            trigger=trigger,
            max_change=max_change,
            biology_years=biology_years,
            f_ages=f_ages,
            draws=draws,
            refit=bv.Refit(refit, refit_every, refit_runs, workers, scheduler, store) if refit else None,
            seed=seed,
        )

    if not refit and (refit_every, refit_runs, workers, scheduler) != (1, 20, None, None):
        raise InputError("--refit-every, --refit-runs, --workers and --scheduler go with --refit")
    if not refit or run.suffix == ".toml" or out is not None:
        return for_source(run, out, evaluate)
    with resumable(run, "harvest") as store:
        return add_findings(run, lambda opened: evaluate(opened, store))
