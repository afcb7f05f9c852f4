#' Fit an assessment, and save or open the run
#'
#' A fit that did not converge is still returned, with a warning. A run lives in
#' Python, so `saveRDS()` cannot keep it: `bv_save()` writes the run folder, with
#' its `report.html`, and `bv_open()` reads that or one from the command line.
#'
#' @param assessment From [bv_import()], [bv_load()] or [bv_assessment()].
#' @param method `"nuts"` for the posterior, `"mode"`, or `"laplace"` for the mode with its Hessian.
#' @param seed The same seed gives the same draws. By default it comes from R's generator, so `set.seed()` serves too.
#' @param ... For `bv_fit()`: `draws`, `chains`, `bootstrap`, `progress` or `checkpoint`.
#'   For `bv_save()`: checks and advice of this run, to save with it.
#' @param run From `bv_fit()` or `bv_open()`.
#' @param folder A run folder.
#' @param force Whether to replace an earlier run in that folder.
#' @param allow_code Whether later checks may run a model that is written in Python.
#' @return A run: a list with `name`, `method`, `converged`, `verdict` and `notes`.
#'   `bv_save()` gives the folder, invisibly.
#' @examples
#' \dontrun{
#' run <- bv_fit(bv_load("cod-3ps"), seed = 1)
#' summary(run, "biomass")
#' bv_save(run, "cod", bv_diagnose(run))
#' }
#' @export
bv_fit <- function(assessment, method = "nuts", seed = sample.int(1e9, 1), ...) {
  new_run(call_python(python_of(assessment, "assessment"), "fit", method, options = list(seed = seed, ...)))
}

#' @rdname bv_fit
#' @export
bv_save <- function(run, folder, ..., force = FALSE) {
  findings <- lapply(unname(list(...)), python_of, "findings")
  call_bridge("save", python_of(run, "run"), one_path(folder), findings, force)
  invisible(folder)
}

#' @rdname bv_fit
#' @export
bv_open <- function(folder, allow_code = FALSE) {
  new_run(call_baranov("open_run", one_path(folder), options = list(allow_code = allow_code)))
}

new_run <- function(python) warned(wrap(python, "run", call_bridge("about", python)))

warned <- function(run) {
  if (!run$converged) caution(run$verdict, "baranov_not_converged")
  if (run$converged && nzchar(run$warning)) caution(paste0(run$warning, ". ", run$notes))
  run
}

#' @export
print.baranov_run <- function(x, ...) {
  writeLines(c(paste0(x$name, ", fitted by ", x$method), x$notes[nzchar(x$notes)], x$verdict))
  invisible(x)
}

#' A run's estimates, draws and tables
#'
#' @param object,run From [bv_fit()] or [bv_open()].
#' @param quantities Names such as `"spawning_biomass"`; by default all.
#' @param format `"ices"` for the table of the ICES Standard Graphs, `"flr"` or `"anchor"`.
#' @param draws How many draws to export, for `"flr"` and `"anchor"`.
#' @param ... Not used.
#' @return `summary()` and `bv_export()` give data frames. `bv_draws()` gives a `draws_array`
#'   for the package posterior, whose variables are indexed by label, as in `numbers[1990,3]`.
#' @export
summary.baranov_run <- function(object, quantities = character(), ...) {
  do.call(call_python, c(list(python_of(object, "run"), "summary"), as.list(unname(quantities))))
}

#' @rdname summary.baranov_run
#' @export
bv_draws <- function(run, quantities = character()) {
  found <- call_bridge("draws", python_of(run, "run"), as.list(unname(quantities)))
  warned(run)
  size <- dim(found$values)
  labels <- list(iteration = seq_len(size[1]), chain = seq_len(size[2]), variable = found$names)
  structure(found$values, dimnames = lapply(labels, as.character), class = c("draws_array", "draws", "array"))
}

#' @rdname summary.baranov_run
#' @export
bv_export <- function(run, format, draws = NULL) call_python(python_of(run, "run"), "export", format, draws)

#' @exportS3Method posterior::as_draws
as_draws.baranov_run <- function(x, ...) bv_draws(x, ...)

#' Draw one of the report's figures
#'
#' @param x A run, or the result of a check or of advice.
#' @param name One of `bv_plots(x)`; by default the first.
#' @param file A new `.png`, `.pdf` or `.svg` file, in place of the screen.
#' @param ... Not used.
#' @return `bv_plots()` gives the names of the figures.
#' @export
plot.baranov_object <- function(x, name = NULL, file = NULL, ...) {
  path <- if (is.null(file)) tempfile(fileext = ".png") else one_path(file)
  if (file.exists(path)) refuse(paste0(path, ": this file exists; choose a new one"))
  call_bridge("draw", python_of(x, c("run", "findings")), name, path)
  if (is.null(file)) {
    picture <- png::readPNG(path, native = TRUE)
    unlink(path)
    before <- graphics::par(mar = c(0, 0, 0, 0))
    on.exit(graphics::par(before))
    graphics::plot.new()
    graphics::plot.window(c(0, ncol(picture)), c(0, nrow(picture)), asp = 1, xaxs = "i", yaxs = "i")
    graphics::rasterImage(picture, 0, 0, ncol(picture), nrow(picture))
  }
  invisible(x)
}

#' @rdname plot.baranov_object
#' @export
bv_plots <- function(x) unlist(call_python(python_of(x, c("run", "findings")), "plots"))
