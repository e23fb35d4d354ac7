//! The JavaScript of the client and the console: the npm package's files, and those that the server embeds.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::shell::{self, Result, Run, command, say};
use crate::{tools, wasm};

/// It stays a file of its own, which a page that passes `wasm` never loads.
const PACKED_WASM: &str = "../generated/wasm.ts";
const CLIENT_LIMIT: usize = 70_000;
const SCRIPT_LIMIT: usize = 80_000;

/// Fills `client/dist` and `server/assets`.
pub(crate) fn build_all() -> Result {
    build_package()?;
    fill_server_assets()
}

/// Fills `client/dist`, and checks the size of each form of the client.
pub(crate) fn build_package() -> Result {
    build_script()?;
    fill_client_dist()?;
    check_sizes()
}

/// Fills `server/assets`.
pub(crate) fn build_embedded() -> Result {
    build_script()?;
    fill_server_assets()
}

/// Where a bundle is written, before it is copied to its place.
fn bundled(name: &str) -> PathBuf {
    shell::target().join("web").join(name)
}

fn bundle(entry: &str, options: &str) -> Result {
    command("node_modules/.bin/esbuild --bundle --minify --target=es2022 --log-level=warning")
        .arg(entry)
        .args(options.split(' '))
        // wasm-bindgen's glue names a module once for each import from it.
        .arg("--log-override:duplicate-object-key=silent")
        .arg(format!("--outdir={}", bundled("").display()))
        .run()
}

/// Builds the wasm, and the script-tag form of the client around it.
fn build_script() -> Result {
    tools::node_modules(".")?;
    wasm::build()?;
    say("bundling the client");
    bundle("client/js/script.ts", "--format=iife")
}

fn fill_client_dist() -> Result {
    bundle("client/js/index.ts", &format!("--format=esm --external:{PACKED_WASM}"))?;
    bundle("client/generated/wasm.ts", "--format=esm")?;
    for name in ["index.js", "wasm.js"] {
        let module = fs::read_to_string(bundled(name))?;
        shell::write(format!("client/dist/{name}"), module.replace(PACKED_WASM, "./wasm.js"))?;
    }

    command("node_modules/.bin/tsc --project client --noEmit false --declaration --emitDeclarationOnly --outDir")
        .arg(bundled("types"))
        .run()?;
    for name in ["index.d.ts", "api.d.ts"] {
        let declarations = fs::read_to_string(bundled("types/js").join(name))?;
        shell::write(format!("client/dist/{name}"), declarations.replace("./api.ts", "./api.js"))?;
    }

    shell::copy(wasm::OPTIMIZED, "client/dist/client.wasm")?;
    shell::write("client/dist/client.wasm.d.ts", "export {};\n")
}

fn fill_server_assets() -> Result {
    say("bundling the console");
    bundle("console=www/console/src/main.tsx", "--format=iife")?;
    // A build that found no assets does not watch their folder. A newer build script makes it look again.
    if !Path::new("server/assets/client.js").exists() {
        fs::File::open("server/build.rs")?.set_modified(SystemTime::now())?;
    }
    shell::copy(bundled("console.js"), "server/assets/console.js")?;
    shell::copy(bundled("console.css"), "server/assets/console.css")?;
    shell::copy("www/console/index.html", "server/assets/console.html")?;
    shell::copy("client/js/api.ts", "server/assets/api.ts")?;
    // Last, because the build script takes it as the sign that all are there.
    shell::copy(bundled("script.js"), "server/assets/client.js")
}

fn gzipped_size(file: impl AsRef<Path>) -> Result<usize> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(&fs::read(file)?)?;
    Ok(encoder.finish()?.len())
}

fn check_sizes() -> Result {
    let glue = gzipped_size("client/dist/index.js")?;
    let wasm_file = gzipped_size("client/dist/client.wasm")?;
    let wasm_module = gzipped_size("client/dist/wasm.js")?;
    check_size("the client (wasm and JS)", glue + wasm_file, CLIENT_LIMIT)?;
    check_size("the client with its wasm built in", glue + wasm_module, CLIENT_LIMIT)?;
    check_size("client.js, less the manifest", gzipped_size(bundled("script.js"))?, SCRIPT_LIMIT)
}

fn check_size(form: &str, bytes: usize, limit: usize) -> Result {
    eprintln!("{form}: {:.1} kB gzipped, of at most {}", bytes as f64 / 1000.0, limit / 1000);
    if bytes > limit {
        return Err(format!("{form} is too large").into());
    }
    Ok(())
}
