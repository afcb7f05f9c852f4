#' Import, load or build an assessment
#'
#' `bv_import()` turns another program's files into an assessment, and says what it
#' assumed and left out. `bv_load()` reads an assessment file. `bv_assessment()`
#' builds one from a list and data frames, and writes no file.
#'
#' A table is a data frame with key columns such as `year`, `age` and `fleet`, and
#' then `value`; or a matrix whose row and column names are years and ages. In
#' settings, write a list of one value as `list(1985)`.
#'
#' @param format One of `"ss3"`, `"lowestoft"` (SAM), `"asap"`, `"aspic"`, `"jabba"` and `"mfcl"`.
#' @param paths The other program's folder or files.
#' @param out A new folder, for the assessment file and its tables.
#' @param name The stock's name, for the report. By default it comes from the files or their folder.
#' @param model A path, or the name of a bundled assessment.
#' @param set A named list of keys to replace, as in `list(natural_mortality = 0.25)`.
#'   Dots lead into tables, as in `"fleets.trawl.total_sd"`.
#' @param tables A named list of tables. In `bv_load()` they replace the file's own.
#' @param settings A named list with the keys of an assessment file.
#' @param allow_code Whether to run a model that is written in Python.
#' @return An assessment, for [bv_fit()]. It is a list of what `baranov check` tells of the data.
#' @examples
#' \dontrun{
#' cod <- bv_load("cod-3ps", set = list(natural_mortality = 0.25))
#' catch <- bv_tables(cod)$catch_at_age
#' catch$value <- 1.1 * catch$value
#' more <- bv_load("cod-3ps", tables = list(catch_at_age = catch))
#' }
#' @export
bv_import <- function(format, paths, out, name = NULL) {
  arguments <- c(list("import_files", format), lapply(unname(paths), one_path))
  account <- do.call(call_baranov, c(arguments, list(options = list(out = one_path(out), name = name))))
  if (length(account)) message(paste(account, collapse = "\n"))
  bv_load(file.path(out, "assessment.toml"))
}

#' @rdname bv_import
#' @export
bv_load <- function(model, set = list(), tables = list(), allow_code = FALSE) {
  require_tables(tables)
  names(tables) <- sprintf("data.%s", names(tables))
  overrides <- dictionary(c(as.list(set), tables))
  new_assessment(call_baranov("load", one_path(model), overrides, options = list(allow_code = allow_code)))
}

#' @rdname bv_import
#' @export
bv_assessment <- function(settings, tables) {
  require_tables(tables)
  new_assessment(call_baranov("from_tables", dictionary(settings), dictionary(tables)))
}

require_tables <- function(tables) {
  if (!is.list(tables) || is.data.frame(tables) || length(names(tables)) != length(tables)) {
    refuse("tables must be a named list, as in list(catch = catch, index = index)")
  }
}

new_assessment <- function(python) wrap(python, "assessment", call_python(python, "describe"))

#' Check an assessment before fitting it
#'
#' `bv_tables()` gives the data as they were read, and `bv_priors()` every prior in
#' force. `bv_verify()` reproduces the answer of the program that the assessment
#' was imported from, and warns if the two disagree.
#'
#' @param assessment From [bv_import()], [bv_load()] or [bv_assessment()].
#' @return `bv_tables()` gives a list of data frames, and `bv_priors()` one. `bv_verify()`
#'   gives a list with `agrees` (NA if there was nothing to compare with), `verdict` and `table`.
#' @export
bv_tables <- function(assessment) call_python(python_of(assessment, "assessment"), "tables")

#' @rdname bv_tables
#' @export
bv_priors <- function(assessment) call_python(python_of(assessment, "assessment"), "priors")

#' @rdname bv_tables
#' @export
bv_verify <- function(assessment) {
  found <- call_bridge("verify", python_of(assessment, "assessment"))
  if (is.null(found$agrees)) found$agrees <- NA
  if (isFALSE(found$agrees)) caution(found$verdict, "baranov_disagrees")
  structure(found, class = "baranov_verification")
}

#' @export
print.baranov_verification <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @export
print.baranov_assessment <- function(x, ...) {
  ages <- if (!is.null(x$first_age)) sprintf(", ages %s-%s", x$first_age, x$last_age)
  span <- paste0(x$model, " model, ", x$first_year, "-", x$last_year, ages, "; fleets: ", toString(x$fleets))
  writeLines(c(x$name, span, unlist(x$notes)))
  invisible(x)
}
