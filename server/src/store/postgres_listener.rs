//! Messages between nodes, by LISTEN and NOTIFY.
//!
//! The listening connection also shows that its node is alive: it carries the node's id as its application name.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinHandle;
use tokio_postgres::{AsyncMessage, Client, Config};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_util::sync::CancellationToken;

use super::Listener;
use crate::exception::Result;

pub(super) const NODE_PREFIX: &str = "server-methods node ";
/// A payload holds under 8,000 bytes, so a message travels as `node number count text` in several.
/// Those of one transaction arrive together and in order.
const PART_BYTES: usize = 7900;

pub(super) async fn notify(
    client: &deadpool_postgres::Object,
    node_id: &str,
    mut message: &str,
) -> Result<(), tokio_postgres::Error> {
    let mut parts = Vec::new();
    while !message.is_empty() {
        let (part, rest) = message.split_at(message.floor_char_boundary(PART_BYTES));
        parts.push(part);
        message = rest;
    }
    let payloads: Vec<_> =
        (1..).zip(&parts).map(|(number, part)| format!("{node_id} {number} {} {part}", parts.len())).collect();
    let sql = "SELECT pg_notify('server_methods', payload) FROM unnest($1::text[]) AS payload";
    client.execute(&client.prepare_cached(sql).await?, &[&payloads]).await.map(drop)
}

/// Returns once it listens, and goes on listening, through restarts of the database, until `closed`.
pub(super) async fn start(
    mut config: Config,
    tls: MakeRustlsConnect,
    node_id: String,
    listener: Arc<Listener>,
    closed: CancellationToken,
) -> Result<()> {
    config.application_name(format!("{NODE_PREFIX}{node_id}"));
    let mut connection = connect(&config, &tls, &node_id, &listener).await?;
    tokio::spawn(closed.run_until_cancelled_owned(async move {
        loop {
            let _ = (&mut connection.1).await;
            tracing::warn!("lost the connection to PostgreSQL; reconnecting");
            listener(None);
            connection = loop {
                tokio::time::sleep(Duration::from_millis(500)).await;
                if let Ok(connection) = connect(&config, &tls, &node_id, &listener).await {
                    break connection;
                }
            };
            listener(None);
        }
    }));
    Ok(())
}

async fn connect(
    config: &Config,
    tls: &MakeRustlsConnect,
    node_id: &str,
    listener: &Arc<Listener>,
) -> Result<(Client, JoinHandle<()>)> {
    let (client, mut connection) = config.connect(tls.clone()).await?;
    let (node_id, listener) = (node_id.to_owned(), listener.clone());
    let receiving = tokio::spawn(async move {
        let mut message = String::new();
        while let Some(Ok(received)) = std::future::poll_fn(|context| connection.poll_message(context)).await {
            if let AsyncMessage::Notification(notification) = received
                && let [sender, number, count, part] = notification.payload().splitn(4, ' ').collect::<Vec<_>>()[..]
                && sender != node_id
            {
                message.push_str(part);
                if number == count {
                    listener(Some(&std::mem::take(&mut message)));
                }
            }
        }
    });
    client.batch_execute("LISTEN server_methods").await?;
    Ok((client, receiving))
}
