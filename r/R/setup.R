#' Bayesian fish stock assessment
#'
#' Run [bv_setup()] once. Then [bv_import()] or [bv_assessment()] gives an
#' assessment, [bv_fit()] its posterior, and [bv_advise()] the catch advice.
#'
#' @section Conditions:
#' Bad input is an error of class `baranov_input_error`, whose `faults` lists
#' each one. Suspect input is a warning of class `baranov_input_warning`. A result
#' that rests on a fit that did not converge gives a warning of class
#' `baranov_not_converged`, and a failed [bv_verify()] one of class
#' `baranov_disagrees`. All inherit from `baranov_error` or `baranov_warning`.
#'
#' @keywords internal
"_PACKAGE"

session <- new.env()

# The newest Python often lacks wheels of some libraries.
PYTHONS <- ">=3.12,<3.14"

#' Set up Baranov's own Python environment
#'
#' `bv_setup()` installs the Python package in a folder of its own, and Python
#' too if no suitable one is found. It needs the internet, but no compiler and
#' no administrator's rights. Run it once, and again to upgrade.
#'
#' The folder lies in `tools::R_user_dir("baranov")`. To use an environment that
#' already has Baranov, set `RETICULATE_PYTHON` to its Python instead.
#'
#' @param from The path of Baranov's wheel (a `.whl` file), or of a copy of its source.
#' @return `bv_setup()` gives the path of the new Python, invisibly. `bv_python()`
#'   gives the Python module, for whatever this package does not wrap.
#' @examples
#' \dontrun{
#' bv_setup("baranov-0.1.0-py3-none-any.whl")
#' }
#' @export
bv_setup <- function(from) {
  from <- path.expand(from)
  if (!(endsWith(from, ".whl") && file.exists(from)) && !file.exists(file.path(from, "pyproject.toml"))) {
    refuse(paste0(from, ": this is neither Baranov's wheel nor a folder with its source"))
  }
  if (!is.null(session$bridge)) {
    refuse("Baranov is in use in this session; restart R, and run bv_setup() first")
  }
  dir.create(home(), recursive = TRUE, showWarnings = FALSE)
  uv <- find_uv()
  if (!file.exists(own_python())) {
    run_uv(uv, "venv", "--clear", "--no-project", "--python", PYTHONS, file.path(home(), "python"))
  }
  run_uv(
    uv, "pip", "install", "--python", own_python(), "--compile-bytecode",
    "--reinstall-package", "baranov", normalizePath(from)
  )
  message("Baranov is ready.")
  invisible(own_python())
}

#' @rdname bv_setup
#' @export
bv_python <- function() {
  bridge()
  reticulate::import("baranov")
}

home <- function() tools::R_user_dir("baranov")

on_windows <- function() .Platform$OS.type == "windows"

own_python <- function() file.path(home(), "python", if (on_windows()) "Scripts/python.exe" else "bin/python")

# uv installs Python and its packages. Where the user has none, reticulate fetches one, and we keep a copy.
find_uv <- function() {
  if (nzchar(Sys.which("uv"))) {
    return(Sys.which("uv"))
  }
  kept <- file.path(home(), if (on_windows()) "uv.exe" else "uv")
  if (!file.exists(kept)) {
    code <- "import shutil, sys, uv; shutil.copy(uv.find_uv_bin(), sys.argv[1])"
    reticulate::uv_run_tool("python", c("-c", shQuote(code), shQuote(kept)), from = "uv")
  }
  if (!file.exists(kept)) {
    fail("uv, which installs Python, could not be fetched; install it, and run bv_setup() again")
  }
  kept
}

run_uv <- function(uv, ...) {
  message("uv ", paste(c(...), collapse = " "))
  said <- suppressWarnings(system2(uv, shQuote(c(...)), stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(said, "status"))) {
    fail(paste(c("The installation failed:", utils::tail(said, 20)), collapse = "\n"))
  }
}

# The Python side of this package. Python starts on first use, and not when the package loads.
bridge <- function() {
  if (is.null(session$bridge)) {
    start_python()
    # No C is compiled, and Rtools's compiler must not be taken for one that suits Python.
    reticulate::py_run_string("import os; os.environ.setdefault('PYTENSOR_FLAGS', 'cxx=')", local = TRUE)
    folder <- system.file("python", package = "baranov")
    session$bridge <- reticulate::import_from_path("baranov_for_r", folder, convert = FALSE)
  }
  session$bridge
}

start_python <- function() {
  if (!reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    if (!file.exists(own_python())) {
      fail("Baranov's Python package is not installed yet; run bv_setup() with the path of its wheel or source")
    }
    reticulate::use_python(own_python(), required = TRUE)
  }
  if (is.null(reticulate::import("importlib.util")$find_spec("baranov"))) {
    fail(paste0(
      "This session uses ", reticulate::py_exe(), ", which does not have Baranov. ",
      "Restart R without RETICULATE_PYTHON, and call Baranov before any other Python package"
    ))
  }
}
