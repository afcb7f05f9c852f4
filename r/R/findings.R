#' Checks and advice
#'
#' Each calls the Python function of the same name, and passes on its arguments;
#' the manual's reference lists them. Give values by year as `c("2025" = 1200)`, and
#' targets as `list(catch = c(900, 1000), f = 0.2)`.
#'
#' @param run From [bv_fit()] or [bv_open()]. For advice, also the path of a stated stock's file.
#' @param framework `"ices"`, `"us"` or `"kobe"`.
#' @param runs A list of runs of the same data, named if you like.
#' @param ... Named arguments of the Python function, such as `blim`, `catches` or `peels`.
#' @return A named list of data frames, with the attribute `notes`. It can be
#'   plotted, and given to [bv_save()] for the report.
#' @examples
#' \dontrun{
#' run <- bv_fit(bv_load("cod-3ps"), seed = 1)
#' bv_project(run, catches = c(0, 10000), years = 3)$risk
#' bv_advise(run, "ices", blim = 40000, btrigger = 56000, fmsy = 0.2)$catch_scenarios
#' }
#' @export
bv_advise <- function(run, framework, ...) findings("advise", run_or_path(run), framework, options = list(...))

#' @rdname bv_advise
#' @export
bv_project <- function(run, ...) findings("project", run_or_path(run), options = list(...))

#' @rdname bv_advise
#' @export
bv_harvest <- function(run, ...) findings("harvest", run_or_path(run), options = list(...))

#' @rdname bv_advise
#' @export
bv_diagnose <- function(run, ...) findings("diagnose", python_of(run, "run"), options = list(...))

#' @rdname bv_advise
#' @export
bv_retro <- function(run, ...) findings("retro", python_of(run, "run"), options = list(...))

#' @rdname bv_advise
#' @export
bv_compare <- function(runs, ...) findings("compare", lapply(runs, python_of, "run"), options = list(...))

run_or_path <- function(run) if (is.character(run)) one_path(run) else python_of(run, "run")

findings <- function(feature, ...) {
  python <- call_baranov(feature, ...)
  found <- call_bridge("contents", python)
  if (nzchar(found$warning)) {
    kind <- if (grepl("NOT CONVERGED", found$warning)) "baranov_not_converged"
    caution(paste("These results must not be taken at face value:", found$warning), kind)
  }
  names(found$tables) <- sub("^checks/", "", names(found$tables))
  said <- c(found$headline, found$warning)
  structure(wrap(python, "findings", found$tables), notes = unlist(found$notes), shown = found$shown, said = said)
}

#' @export
print.baranov_findings <- function(x, ...) {
  for (title in names(Filter(nrow, attr(x, "shown")))) {
    writeLines(title)
    print(attr(x, "shown")[[title]], row.names = FALSE, ...)
    writeLines("")
  }
  lines <- c(attr(x, "notes"), paste("Data frames:", toString(names(x))), attr(x, "said"))
  writeLines(strwrap(lines[nzchar(lines)], exdent = 2))
  invisible(x)
}
