//! The JavaScript of the client and the console.

use std::fs;
use std::io::Write;

use crate::shell::{self, Result, Run, command, say};
use crate::{tools, wasm};

/// It stays a file of its own, which a page that passes `wasm` never loads.
const PACKED_WASM: &str = "../generated/wasm.ts";
const CLIENT_LIMIT: usize = 70_000;
const SCRIPT_LIMIT: usize = 80_000;

fn bundle(entry: &str, options: &str) -> Result<std::path::PathBuf> {
    let folder = shell::target().join("web");
    let line =
        format!("node_modules/.bin/esbuild {entry} --bundle --minify --target=es2022 --log-level=warning {options}");
    // wasm-bindgen's glue names a module once for each import from it.
    command(&line)
        .arg("--log-override:duplicate-object-key=silent")
        .arg(format!("--outdir={}", folder.display()))
        .run()?;
    Ok(folder)
}

/// Fills `client/dist`, and builds the script-tag form.
pub(crate) fn build_client() -> Result {
    tools::node_modules(".")?;
    wasm::build()?;
    say("bundling the client");
    let folder = bundle("client/js/index.ts", &format!("--format=esm --external:{PACKED_WASM}"))?;
    bundle("client/generated/wasm.ts", "--format=esm")?;
    bundle("client/js/script.ts", "--format=iife")?;
    let emit = "node_modules/.bin/tsc --project client --noEmit false --declaration --emitDeclarationOnly --outDir";
    command(emit).arg(folder.join("types")).run()?;
    for name in ["index.js", "wasm.js"] {
        shell::write(
            format!("client/dist/{name}"),
            fs::read_to_string(folder.join(name))?.replace(PACKED_WASM, "./wasm.js"),
        )?;
    }
    for name in ["index.d.ts", "api.d.ts"] {
        let declarations = fs::read_to_string(folder.join("types/js").join(name))?;
        shell::write(format!("client/dist/{name}"), declarations.replace("./api.ts", "./api.js"))?;
    }
    shell::copy(wasm::OPTIMIZED, "client/dist/client.wasm")?;
    shell::write("client/dist/client.wasm.d.ts", "export {};\n")?;
    check_sizes(gzipped(&fs::read(folder.join("script.js"))?)?)
}

/// Also fills `server/assets`.
pub(crate) fn build() -> Result {
    build_client()?;
    say("bundling the console");
    // An earlier build without the folder made its own assets, and would not look again.
    if !std::path::Path::new("server/assets").exists() {
        fs::File::open("server/build.rs")?.set_modified(std::time::SystemTime::now())?;
    }
    let folder = bundle("console=www/console/src/main.tsx", "--format=iife")?;
    for (built, name) in [("console.js", "console.js"), ("console.css", "console.css"), ("script.js", "client.js")] {
        shell::copy(folder.join(built), format!("server/assets/{name}"))?;
    }
    shell::copy("www/console/index.html", "server/assets/console.html")?;
    shell::copy("client/js/api.ts", "server/assets/api.ts")
}

fn gzipped(bytes: &[u8]) -> Result<usize> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?.len())
}

fn check_sizes(script: usize) -> Result {
    let size = |name: &str| gzipped(&fs::read(format!("client/dist/{name}"))?);
    let glue = size("index.js")?;
    let forms = [
        ("the client (wasm and JS)", glue + size("client.wasm")?, CLIENT_LIMIT),
        ("the client with its wasm built in", glue + size("wasm.js")?, CLIENT_LIMIT),
        ("client.js, less the manifest", script, SCRIPT_LIMIT),
    ];
    for (form, bytes, limit) in forms {
        eprintln!("{form}: {:.1} kB gzipped, of at most {}", bytes as f64 / 1000.0, limit / 1000);
    }
    forms
        .iter()
        .find(|(_, bytes, limit)| bytes > limit)
        .map_or(Ok(()), |(form, ..)| Err(format!("{form} is too large").into()))
}
