//! Finds and loads the Ipopt library.

use std::ffi::{c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use libloading::Library;

use crate::Error;

// The types of IpStdCInterface.h.
pub(super) type Handle = *mut c_void;
pub(super) type Numbers = *mut f64;
pub(super) type Indices = *mut c_int;
type Objective = unsafe extern "C" fn(c_int, Numbers, u8, Numbers, Handle) -> c_int;
type Rows = unsafe extern "C" fn(c_int, Numbers, u8, c_int, Numbers, Handle) -> c_int;
type Jacobian = unsafe extern "C" fn(c_int, Numbers, u8, c_int, c_int, Indices, Indices, Numbers, Handle) -> c_int;
#[rustfmt::skip]
type Hessian =
    unsafe extern "C" fn(c_int, Numbers, u8, f64, c_int, Numbers, u8, c_int, Indices, Indices, Numbers, Handle) -> c_int;
type Intermediate = unsafe extern "C" fn(c_int, c_int, f64, f64, f64, f64, f64, f64, f64, f64, c_int, Handle) -> c_int;
#[rustfmt::skip]
type Create = unsafe extern "C" fn(
    c_int, Numbers, Numbers, c_int, Numbers, Numbers, c_int, c_int, c_int, Objective, Rows, Objective, Jacobian, Hessian,
) -> Handle;

/// The functions of a loaded library.
pub(in crate::solvers) struct Api {
    pub(super) create: Create,
    pub(super) free: unsafe extern "C" fn(Handle),
    pub(super) set_text: unsafe extern "C" fn(Handle, *const c_char, *const c_char) -> u8,
    pub(super) set_number: unsafe extern "C" fn(Handle, *const c_char, f64) -> u8,
    pub(super) set_integer: unsafe extern "C" fn(Handle, *const c_char, c_int) -> u8,
    pub(super) set_intermediate: unsafe extern "C" fn(Handle, Intermediate) -> u8,
    pub(super) solve:
        unsafe extern "C" fn(Handle, Numbers, Numbers, Numbers, Numbers, Numbers, Numbers, Handle) -> c_int,
    _library: Library,
}

/// Where one operating system keeps the library.
struct Conventions {
    file_names: &'static [&'static str],
    /// The folder of a conda environment that holds its libraries.
    conda_folder: &'static str,
    /// Folders of package managers, which the system's loader does not search.
    folders: &'static [&'static str],
}

const LINUX: Conventions = Conventions {
    file_names: &["libipopt.so.3", "libipopt.so.1", "libipopt.so"],
    conda_folder: "lib",
    folders: &["/home/linuxbrew/.linuxbrew/lib"],
};
const MACOS: Conventions = Conventions {
    file_names: &["libipopt.3.dylib", "libipopt.dylib"],
    conda_folder: "lib",
    folders: &["/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib"],
};
const WINDOWS: Conventions = Conventions {
    file_names: &["ipopt-3.dll", "ipopt.dll"],
    conda_folder: "Library/bin",
    folders: &[],
};

impl Conventions {
    fn native() -> Self {
        if cfg!(target_os = "macos") {
            MACOS
        } else if cfg!(windows) {
            WINDOWS
        } else {
            LINUX
        }
    }

    /// The names to try, in order: first the bare ones, which the system's loader looks up.
    /// `variable` reads a path from the environment.
    fn candidates(&self, variable: impl Fn(&str) -> Option<PathBuf>) -> Vec<PathBuf> {
        if let Some(chosen) = variable("IPOPT_LIBRARY") {
            return vec![chosen];
        }
        let mut folders = vec![PathBuf::new()];
        if let Some(prefix) = variable("CONDA_PREFIX") {
            folders.push(prefix.join(self.conda_folder));
        }
        if let Some(prefix) = variable("HOMEBREW_PREFIX") {
            folders.push(prefix.join("lib"));
        }
        for folder in self.folders.iter().map(PathBuf::from) {
            if !folders.contains(&folder) {
                folders.push(folder);
            }
        }
        folders
            .iter()
            .flat_map(|folder| self.file_names.iter().map(|name| folder.join(name)))
            .collect()
    }
}

/// The library behind a lock: Ipopt's linear solver keeps global state, and crashes when two threads are in it.
pub(in crate::solvers) fn load() -> Result<&'static Mutex<Api>, Error> {
    static API: OnceLock<Result<Mutex<Api>, Error>> = OnceLock::new();
    let found = API.get_or_init(|| {
        let variable = |name: &str| {
            std::env::var_os(name)
                .filter(|value| !value.is_empty())
                .map(PathBuf::from)
        };
        open_first(&Conventions::native().candidates(variable)).map(Mutex::new)
    });
    found.as_ref().map_err(Clone::clone)
}

fn open_first(candidates: &[PathBuf]) -> Result<Api, Error> {
    let mut tried = Vec::new();
    for path in candidates {
        match open(path) {
            Ok(api) => return Ok(api),
            // A file that is there may be built for another processor, or lack a library that it needs.
            Err(error) if path.is_absolute() && path.exists() => {
                let cause = std::error::Error::source(&error).unwrap_or(&error);
                tried.push(format!("{} [{cause}]", path.display()));
            }
            Err(_) => tried.push(path.display().to_string()),
        }
    }
    Err(Error::IpoptMissing {
        tried: tried.join(", "),
    })
}

fn open(path: &Path) -> Result<Api, libloading::Error> {
    // SAFETY: the signatures are those of IpStdCInterface.h, and the library outlives the pointers.
    unsafe {
        let library = Library::new(path.as_os_str())?;
        Ok(Api {
            create: *library.get("CreateIpoptProblem")?,
            free: *library.get("FreeIpoptProblem")?,
            set_text: *library.get("AddIpoptStrOption")?,
            set_number: *library.get("AddIpoptNumOption")?,
            set_integer: *library.get("AddIpoptIntOption")?,
            set_intermediate: *library.get("SetIntermediateCallback")?,
            solve: *library.get("IpoptSolve")?,
            _library: library,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_conda(name: &str) -> Option<PathBuf> {
        (name == "CONDA_PREFIX").then(|| PathBuf::from("/env"))
    }

    #[test]
    fn each_system_looks_in_conda_and_its_package_managers() {
        let tries = |system: Conventions, path: &str| system.candidates(in_conda).contains(&PathBuf::from(path));
        assert!(tries(LINUX, "libipopt.so.1"));
        assert!(tries(LINUX, "/env/lib/libipopt.so.3"));
        assert!(tries(MACOS, "libipopt.dylib"));
        assert!(tries(MACOS, "/env/lib/libipopt.3.dylib"));
        assert!(tries(MACOS, "/opt/homebrew/lib/libipopt.dylib"));
        assert!(tries(WINDOWS, "/env/Library/bin/ipopt-3.dll"));
    }

    #[test]
    fn a_chosen_library_is_the_only_one_tried() {
        let candidates = LINUX.candidates(|name| Some(PathBuf::from(name)));
        assert_eq!(candidates, [PathBuf::from("IPOPT_LIBRARY")]);
    }

    #[test]
    fn the_error_lists_what_was_tried_and_why_a_file_did_not_load() {
        let no_library = Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.toml");
        let Err(Error::IpoptMissing { tried }) = open_first(&[PathBuf::from("absent.so"), no_library]) else {
            panic!("a library was loaded");
        };
        assert!(
            tried.starts_with("absent.so, ") && tried.contains("Cargo.toml ["),
            "{tried}"
        );
    }
}
