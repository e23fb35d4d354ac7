use axum::body::Body;
use axum::http::Request;
use http_body_util::BodyExt;
use serde_json::{Value, json};
use server_methods::{Builder, Exception, Server};
use tower::ServiceExt;

const NOTE: &str = r#"export default $doctype({ text: { type: "Text" } }, { is_submittable: true, permissions: { public: ["read", "create"] } });"#;

pub(crate) struct Site {
    server: Server,
    _folder: tempfile::TempDir,
}

impl Site {
    /// A site with the doctype `app__Note`, and each `(path in the app, contents)`.
    pub(crate) async fn start(builder: Builder, files: &[(&str, &str)]) -> Result<Self, Exception> {
        let folder = tempfile::tempdir()?;
        for (path, contents) in [("doctypes/Note.doctype.ts", NOTE)].iter().chain(files) {
            let path = folder.path().join("apps/app").join(path);
            std::fs::create_dir_all(path.parent().unwrap())?;
            std::fs::write(path, contents)?;
        }
        Ok(Self { server: builder.build(folder.path()).await?, _folder: folder })
    }

    /// A site whose method `run` runs the body of an async function.
    pub(crate) async fn with_runner(builder: Builder) -> Self {
        let runner = r#"export const run = $method(
            { access: "public", params: { body: $t.string() }, returns: $t.any() },
            (body) => (async () => {}).constructor(body)().catch((error) => { throw new Error(error.message); }),
        );"#;
        Self::start(builder, &[("methods/index.js", runner)]).await.unwrap()
    }

    pub(crate) async fn lines(&self, method: &str, params: Value) -> Vec<Value> {
        let body = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }).to_string();
        let request =
            Request::post("/rpc").header("content-type", "application/json").header("accept", "application/x-ndjson");
        let response = self.server.router().oneshot(request.body(Body::from(body)).unwrap());
        let read = async { response.await.unwrap().into_body().collect().await.unwrap().to_bytes() };
        let bytes = tokio::time::timeout(std::time::Duration::from_secs(30), read).await.unwrap();
        serde_json::Deserializer::from_slice(&bytes).into_iter().map(Result::unwrap).collect()
    }

    /// The result, or `kind: message`.
    pub(crate) async fn call(&self, method: &str, params: Value) -> Result<Value, String> {
        let reply = self.lines(method, params).await.pop().unwrap();
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        reply.get("error").map_or(Ok(reply["result"].clone()), |it| {
            Err(format!("{}: {}", text(&it["data"]["kind"]), text(&it["message"])))
        })
    }

    pub(crate) async fn run(&self, body: &str) -> Value {
        self.call("run", json!([body])).await.unwrap()
    }

    /// The message of what the body throws.
    pub(crate) async fn thrown(&self, body: &str) -> String {
        self.call("run", json!([body])).await.unwrap_err().replacen("application: ", "", 1)
    }
}
