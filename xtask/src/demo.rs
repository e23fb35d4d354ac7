//! Serves the box office, with an admin whose password is new each time.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::programs;
use crate::shell::{Result, say};

const SITE: &str = "www/demo";
const ADMIN: &str = "admin@example.com";

pub(crate) fn serve(arguments: &[String]) -> Result {
    let address = match arguments {
        [] => "127.0.0.1:8080",
        [flag, address] if flag == "--listen" => address,
        _ => return Err("usage: cargo xtask demo [--listen HOST:PORT]".into()),
    };
    let program = programs::for_demo()?.join("server-methods");
    let password = format!("{:016x}", getrandom::u64()?);
    let added = run_user_command(&program, &["add", SITE, "--role", "System Admin"], &password);
    if added.is_err() {
        // An earlier run has added the admin.
        run_user_command(&program, &["password", SITE], &password)?;
    }

    let mut server = Command::new(&program)
        .args(["serve", SITE, "--dev", "--listen", address])
        .env("SERVER_METHODS_OUTBOUND_ALLOW_HOSTS", webhook_host(address))
        .stdout(Stdio::piped())
        .spawn()?;
    let url = read_url(&mut server)?;
    if let Err(error) = set_up(&url, &password) {
        let _ = server.kill();
        return Err(error);
    }

    say("the demo is running; Ctrl-C stops it");
    println!("listening on {url}");
    println!("  box office  {url}/");
    println!("  console     {url}/server-methods/console");
    println!("  email       {ADMIN}");
    println!("  password    {password}");
    server.wait()?;
    Ok(())
}

/// The demo's webhook posts to the demo itself. Where the system chooses the port, any port must be allowed.
fn webhook_host(address: &str) -> &str {
    address.strip_suffix(":0").unwrap_or(address)
}

fn run_user_command(program: &Path, arguments: &[&str], password: &str) -> Result {
    let mut child = Command::new(program)
        .arg("user")
        .args(arguments)
        .args(["--email", ADMIN, "--password-stdin"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()?;
    let input = child.stdin.as_mut().ok_or("the command has no input")?;
    input.write_all(password.as_bytes())?;

    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(())
}

/// Waits until the server says where it listens.
fn read_url(server: &mut Child) -> Result<String> {
    let output = server.stdout.as_mut().ok_or("the server has no output")?;
    let mut line = String::new();
    BufReader::new(output).read_line(&mut line)?;
    let url = line.trim().strip_prefix("listening on ").ok_or("the server did not start; its error is above")?;
    Ok(url.to_owned())
}

/// Roles, grants and extension parameters, which no fixture can hold.
fn set_up(url: &str, password: &str) -> Result {
    let token = call(url, "", json!({ "method": "auth.token", "params": [ADMIN, password] }))?;
    let token = token.as_str().ok_or("`auth.token` gave no token")?;

    let setup = std::fs::read_to_string(format!("{SITE}/setup.json"))?;
    let requests: Vec<Value> = serde_json::from_str(&setup.replace("{{url}}", url))?;
    for request in requests {
        call(url, token, request)?;
    }
    Ok(())
}

fn call(url: &str, token: &str, mut request: Value) -> Result<Value> {
    request["jsonrpc"] = "2.0".into();
    request["id"] = 1.into();
    let mut reply: Value = serde_json::from_str(&post(url, token, &request.to_string())?)?;
    if let Some(message) = reply["error"]["message"].as_str() {
        return Err(format!("setting the demo up failed at {}: {message}", request["method"]).into());
    }
    Ok(reply["result"].take())
}

/// Gives the response's body. In HTTP/1.0 that is all that follows the headers, so no HTTP client need be compiled.
fn post(url: &str, token: &str, body: &str) -> Result<String> {
    let mut stream = TcpStream::connect(url.trim_start_matches("http://"))?;
    write!(
        stream,
        "POST /rpc HTTP/1.0\r\n\
         content-type: application/json\r\n\
         authorization: Bearer {token}\r\n\
         content-length: {}\r\n\
         \r\n\
         {body}",
        body.len()
    )?;

    let mut response = String::new();
    stream.read_to_string(&mut response)?;
    let (_headers, body) = response.split_once("\r\n\r\n").ok_or("the server's response has no body")?;
    Ok(body.to_owned())
}
