# Rakes the problem in the folder named on the command line. Writes the seconds taken, the extra
# memory in bytes, and the weights, all as doubles.

suppressPackageStartupMessages(library(survey))
folder <- commandArgs(trailingOnly = TRUE)[1]

doubles <- function(name) {
  path <- file.path(folder, name)
  readBin(path, "double", file.size(path) / 8)
}
memory <- function(field) {
  if (!file.exists("/proc/self/status")) return(NaN)
  1024 * as.numeric(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
}

target <- doubles("target")
rows <- as.data.frame(matrix(doubles("basis"), ncol = length(target), byrow = TRUE))
design <- svydesign(id = ~1, weights = ~V1, data = rows)
model <- reformulate(names(rows)[-1])
names(target) <- c("(Intercept)", names(rows)[-1])

invisible(gc())
before <- memory("VmRSS")
start <- Sys.time()
raked <- calibrate(design, model, target, calfun = "raking")
seconds <- as.numeric(Sys.time() - start, units = "secs")
writeBin(c(seconds, memory("VmHWM") - before, unname(weights(raked))), file.path(folder, "answer"))
