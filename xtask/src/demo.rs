//! Serves the box office, with an admin whose password is new each time.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::dist;
use crate::shell::{Result, say};

const SITE: &str = "www/demo";
const ADMIN: &str = "admin@example.com";

pub(crate) fn serve(arguments: &[String]) -> Result {
    let address = match arguments {
        [] => "127.0.0.1:8080",
        [flag, address] if flag == "--listen" => address,
        _ => return Err("usage: cargo xtask demo [--listen HOST:PORT]".into()),
    };
    let program = dist::build_programs(false, "--bins --examples")?.join("server-methods");
    let password = format!("{:016x}", getrandom::u64()?);
    user(&program, &["add", SITE, "--role", "System Admin"], &password)
        .or_else(|_| user(&program, &["password", SITE], &password))?;

    // The demo's webhook posts to the demo itself.
    let host = address.rsplit_once(':').map_or(address, |(host, _)| host);
    let mut command = Command::new(&program);
    command
        .args(["serve", SITE, "--dev", "--listen", address])
        .env("SERVER_METHODS_OUTBOUND_ALLOW_HOSTS", if address.ends_with(":0") { host } else { address });
    let mut server = command.stdout(Stdio::piped()).spawn()?;
    let mut line = String::new();
    BufReader::new(server.stdout.as_mut().ok_or("the server has no output")?).read_line(&mut line)?;
    let url = line.trim().strip_prefix("listening on ").ok_or("the server did not start; its error is above")?;
    set_up(url, &password).inspect_err(|_| drop(server.kill()))?;
    say("the demo is running; Ctrl-C stops it");
    println!(
        "{line}  box office  {url}/\n  console     {url}/server-methods/console\n  email       {ADMIN}\n  password    {password}"
    );
    Ok(server.wait().map(drop)?)
}

fn user(program: &Path, arguments: &[&str], password: &str) -> Result {
    let mut command = Command::new(program);
    command.arg("user").args(arguments).args(["--email", ADMIN, "--password-stdin"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
    child.stdin.take().ok_or("the command has no input")?.write_all(password.as_bytes())?;
    let output = child.wait_with_output()?;
    if output.status.success() { Ok(()) } else { Err(String::from_utf8_lossy(&output.stderr).into()) }
}

/// Roles, grants and extension parameters, which no fixture can hold.
fn set_up(url: &str, password: &str) -> Result {
    let token = call(url, "", json!({ "method": "auth.token", "params": [ADMIN, password] }))?;
    let calls: Vec<Value> =
        serde_json::from_str(&std::fs::read_to_string(format!("{SITE}/setup.json"))?.replace("{{url}}", url))?;
    calls.into_iter().try_for_each(|request| call(url, token.as_str().unwrap_or_default(), request).map(drop))
}

fn call(url: &str, token: &str, mut request: Value) -> Result<Value> {
    (request["jsonrpc"], request["id"]) = ("2.0".into(), 1.into());
    let (mut stream, body, mut response) =
        (TcpStream::connect(url.trim_start_matches("http://"))?, request.to_string(), String::new());
    let headers =
        format!("content-type: application/json\r\nauthorization: Bearer {token}\r\ncontent-length: {}", body.len());
    write!(stream, "POST /rpc HTTP/1.0\r\n{headers}\r\n\r\n{body}")?;
    stream.read_to_string(&mut response)?;
    let mut reply: Value = serde_json::from_str(response.split_once("\r\n\r\n").unwrap_or_default().1)?;
    match reply["error"]["message"].as_str() {
        Some(message) => Err(format!("setting the demo up failed at {}: {message}", request["method"]).into()),
        None => Ok(reply["result"].take()),
    }
}
