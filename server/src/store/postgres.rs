//! PostgreSQL, shared by any number of nodes.
//!
//! Calls are SERIALIZABLE, so they behave as they do on SQLite. Each also takes a shared lock on one table. A call
//! that lost a race takes that lock exclusively for its second run, which therefore cannot lose again.

use std::sync::Arc;
use std::time::Duration;

use deadpool_postgres::{Manager, Object, Pool};
use futures_util::TryStreamExt;
use serde_json::Value as Json;
use tokio::runtime::Handle;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_util::sync::CancellationToken;

use super::postgres_listener::{self, NODE_PREFIX};
use super::sql::{Dialect, Parameter, Statement, read_text};
use super::{AlreadyDurable, ColumnType, Connection, Database, Durable, Fault, Listener, Mode, Row, postgres_tls};
use crate::exception::{Exception, Result};
use crate::workers::wait_for_io;
use crate::{ids, json};

const CACHED_STATEMENTS: usize = 256;

pub(super) struct Postgres {
    config: tokio_postgres::Config,
    tls: MakeRustlsConnect,
    // Three pools, so that a thread which holds one connection never waits on the same pool for another.
    readers: Pool,
    writers: Pool,
    chores: Pool,
    node_id: String,
    runtime: Handle,
    closed: CancellationToken,
}

impl Postgres {
    pub(super) fn open(url: &str) -> Result<Self> {
        let (mut config, tls) = postgres_tls::parse_url(url).map_err(|error| error.at("the database URL"))?;
        if config.get_connect_timeout().is_none() {
            config.connect_timeout(Duration::from_secs(5));
        }
        config.keepalives_idle(Duration::from_secs(30));
        let pool = |size| Pool::builder(Manager::new(config.clone(), tls.clone())).max_size(size).build();
        let (readers, writers, chores) = (pool(8)?, pool(16)?, pool(4)?);
        let (node_id, runtime, closed) = (ids::sortable_id(), Handle::current(), CancellationToken::new());
        Ok(Self { config, tls, readers, writers, chores, node_id, runtime, closed })
    }
}

async fn connect(pool: &Pool) -> Result<Object> {
    pool.get().await.map_err(|error| Exception::from(error).at("cannot connect to PostgreSQL"))
}

impl Database for Postgres {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn begin(&self, mode: Mode) -> Result<Box<dyn Connection>> {
        const SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
        // LOCK TABLE, unlike an advisory lock, is granted before the snapshot is taken.
        let (pool, begin) = match mode {
            Mode::Read => (&self.readers, SNAPSHOT),
            Mode::Lookup => (&self.chores, SNAPSHOT),
            Mode::Write { alone: false, .. } => {
                (&self.writers, "BEGIN ISOLATION LEVEL SERIALIZABLE; LOCK TABLE sm_meta IN ROW SHARE MODE")
            }
            // With no other call writing there is nothing to serialise against, and this level has no false alarms.
            Mode::Write { alone: true, .. } => {
                (&self.writers, "BEGIN ISOLATION LEVEL READ COMMITTED; LOCK TABLE sm_meta IN EXCLUSIVE MODE")
            }
            Mode::Bookkeeping => (&self.chores, "BEGIN ISOLATION LEVEL READ COMMITTED"),
            Mode::Schema => {
                (&self.writers, "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(7364201)")
            }
        };
        let mut tries = 0;
        loop {
            let client = Some(wait_for_io(connect(pool))??);
            let mut transaction = Transaction { client, node_id: self.node_id.clone(), runtime: self.runtime.clone() };
            tries += 1;
            match transaction.command(begin) {
                Ok(()) => return Ok(Box::new(transaction)),
                // After a restart, idle connections turn out to be dead only when they are used.
                Err(_) if transaction.client().is_closed() && tries <= pool.status().max_size => {}
                Err(fault) => return Err(fault.into_exception()),
            }
        }
    }

    fn node_id(&self) -> &str {
        &self.node_id
    }

    fn live_nodes(&self) -> Result<Vec<String>> {
        wait_for_io(async {
            let sql = "SELECT application_name FROM pg_stat_activity WHERE datname = current_database()";
            let rows = connect(&self.chores).await?.query(sql, &[]).await?;
            let others = rows.iter().filter_map(|row| row.get::<_, Option<&str>>(0)?.strip_prefix(NODE_PREFIX));
            Ok(others.chain([self.node_id.as_str()]).map(str::to_owned).collect())
        })?
    }

    fn listen(&self, listener: Listener) -> Result<()> {
        let (config, tls, node_id) = (self.config.clone(), self.tls.clone(), self.node_id.clone());
        wait_for_io(postgres_listener::start(config, tls, node_id, Arc::new(listener), self.closed.clone()))?
    }

    fn leave(&self) {
        self.closed.cancel();
    }
}

struct Transaction {
    /// `None` once committed.
    client: Option<Object>,
    node_id: String,
    runtime: Handle,
}

type Bound<'a> = Vec<Box<dyn ToSql + Sync + 'a>>;

impl Transaction {
    fn client(&self) -> &Object {
        self.client.as_ref().expect("present until the transaction ends")
    }

    async fn prepare<'a>(&self, statement: &'a Statement<'a>) -> Result<(tokio_postgres::Statement, Bound<'a>), Fault> {
        let (types, values): (Vec<Type>, Bound) = statement.parameters.iter().map(bind).unzip();
        if self.client().statement_cache.size() >= CACHED_STATEMENTS {
            self.client().statement_cache.clear();
        }
        Ok((self.client().prepare_typed_cached(&statement.text, &types).await?, values))
    }
}

fn bind<'a>(parameter: &'a Parameter) -> (Type, Box<dyn ToSql + Sync + 'a>) {
    match parameter {
        Parameter::Text(text) => (Type::TEXT, Box::new(text.as_deref())),
        Parameter::Integer(integer) => (Type::INT8, Box::new(integer)),
        Parameter::Real(real) => (Type::FLOAT8, Box::new(real)),
        Parameter::List(ColumnType::Text | ColumnType::Json, values) => {
            (Type::TEXT_ARRAY, Box::new(values.iter().map(Json::as_str).collect::<Vec<_>>()))
        }
        Parameter::List(ColumnType::Integer | ColumnType::Flag, values) => {
            (Type::INT8_ARRAY, Box::new(values.iter().map(Json::as_i64).collect::<Vec<_>>()))
        }
        Parameter::List(ColumnType::Real | ColumnType::Decimal, values) => {
            (Type::FLOAT8_ARRAY, Box::new(values.iter().map(Json::as_f64).collect::<Vec<_>>()))
        }
    }
}

fn read_row(found: &tokio_postgres::Row, output: &[(&str, ColumnType)]) -> Result<Row, Fault> {
    let mut row = Row::with_capacity(output.len());
    for (position, &(name, ty)) in output.iter().enumerate() {
        let value = match ty {
            ColumnType::Text | ColumnType::Json => {
                found.try_get::<_, Option<&str>>(position)?.map(|text| read_text(ty, text)).transpose()?
            }
            ColumnType::Integer | ColumnType::Flag => found.try_get::<_, Option<i64>>(position)?.map(Json::from),
            ColumnType::Real | ColumnType::Decimal => found.try_get::<_, Option<f64>>(position)?.map(json::number),
        };
        row.insert(name.to_owned(), value.unwrap_or_default());
    }
    Ok(row)
}

impl Connection for Transaction {
    fn query(&mut self, statement: &Statement) -> Result<Vec<Row>, Fault> {
        wait_for_io(async {
            let (prepared, values) = self.prepare(statement).await?;
            let mut found = std::pin::pin!(self.client().query_raw(&prepared, values.iter().map(AsRef::as_ref)).await?);
            let (mut rows, mut allowance) = (Vec::new(), statement.allowance());
            while let Some(row) = found.try_next().await? {
                let row = read_row(&row, &statement.output)?;
                allowance.spend(&row)?;
                rows.push(row);
            }
            Ok(rows)
        })?
    }

    fn execute(&mut self, statement: &Statement) -> Result<u64, Fault> {
        wait_for_io(async {
            let (prepared, values) = self.prepare(statement).await?;
            Ok(self.client().execute(&prepared, &values.iter().map(AsRef::as_ref).collect::<Vec<_>>()).await?)
        })?
    }

    fn command(&mut self, sql: &str) -> Result<(), Fault> {
        Ok(wait_for_io(self.client().batch_execute(sql))??)
    }

    fn announce(&mut self, message: &str) -> Result<(), Fault> {
        Ok(wait_for_io(postgres_listener::notify(self.client(), &self.node_id, message))??)
    }

    fn commit(mut self: Box<Self>) -> Result<Box<dyn Durable>, Fault> {
        match wait_for_io(self.client().batch_execute("COMMIT"))? {
            Ok(()) => self.client = None,
            Err(error) if error.code().is_some_and(|code| code != &SqlState::ADMIN_SHUTDOWN) => {
                return Err(error.into());
            }
            Err(error) => return Err(Exception::from(error).at("PostgreSQL may or may not have committed").into()),
        }
        Ok(Box::new(AlreadyDurable))
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        let Some(client) = self.client.take() else { return };
        // The connection returns to its pool only once it is clean.
        self.runtime.spawn(async move {
            let rolled_back = tokio::time::timeout(Duration::from_secs(5), client.batch_execute("ROLLBACK")).await;
            if !matches!(rolled_back, Ok(Ok(()))) {
                drop(Object::take(client));
            }
        });
    }
}

impl From<tokio_postgres::Error> for Fault {
    fn from(error: tokio_postgres::Error) -> Self {
        match error.code() {
            Some(&SqlState::T_R_SERIALIZATION_FAILURE | &SqlState::T_R_DEADLOCK_DETECTED) => Self::LostRace,
            Some(&SqlState::UNIQUE_VIOLATION) => Self::Duplicate,
            Some(&SqlState::DISK_FULL) => Self::disk_full(Exception::from(error)),
            _ => Self::Other(Exception::from(error).at("PostgreSQL")),
        }
    }
}
