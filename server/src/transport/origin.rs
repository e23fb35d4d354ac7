//! Where a request comes from: its address, its origin, and the credentials that count for it.

use std::net::{IpAddr, SocketAddr};

use axum::body::Body;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::Response;

use super::{Head, Transport};
use crate::call::{Peer, SignIn};
use crate::{clock, ids};

const COOKIE: &str = "server_methods_session";

pub(super) fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

pub(super) fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = header_text(headers, header::AUTHORIZATION)?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

fn cookie_token(headers: &HeaderMap) -> Option<&str> {
    let pairs = headers.get_all(header::COOKIE).into_iter().filter_map(|value| str::from_utf8(value.as_bytes()).ok());
    pairs.flat_map(|pairs| pairs.split(';')).find_map(|pair| pair.trim().strip_prefix(COOKIE)?.strip_prefix('='))
}

/// The answer to a browser that asks before it sends. An origin that is not listed gets no permission in it.
pub(super) fn preflight(request: &Head, is_listed: bool) -> Option<Response> {
    if request.method != Method::OPTIONS || !request.headers.contains_key(header::ACCESS_CONTROL_REQUEST_METHOD) {
        return None;
    }
    let mut response = Response::new(Body::empty());
    *response.status_mut() = if is_listed { StatusCode::NO_CONTENT } else { StatusCode::FORBIDDEN };
    if is_listed {
        let headers = response.headers_mut();
        headers.insert(header::ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static("GET, POST, PUT, PATCH, DELETE"));
        headers.insert(header::ACCESS_CONTROL_MAX_AGE, HeaderValue::from_static("7200"));
        if let Some(wanted) = request.headers.get(header::ACCESS_CONTROL_REQUEST_HEADERS) {
            headers.insert(header::ACCESS_CONTROL_ALLOW_HEADERS, wanted.clone());
        }
    }
    Some(response)
}

impl Transport {
    pub(super) fn listed_origin(&self, headers: &HeaderMap) -> Option<HeaderValue> {
        let listed = &self.engine.node.config.http.cors_origins;
        headers.get(header::ORIGIN).filter(|origin| listed.iter().any(|entry| *origin == entry)).cloned()
    }

    fn is_trusted(&self, address: IpAddr) -> bool {
        self.trusted_proxies.iter().any(|network| network.contains(&address))
    }

    /// An `X-Forwarded-*` header, if a trusted proxy sent the request.
    fn forwarded<'a>(&self, request: &'a Head, name: &str) -> Option<&'a str> {
        request.connection.filter(|&address| self.is_trusted(address))?;
        header_text(&request.headers, name)?.split(',').next().map(str::trim)
    }

    pub(super) fn host<'a>(&self, request: &'a Head) -> Option<&'a str> {
        let sent = || header_text(&request.headers, header::HOST).or(request.uri.authority().map(|it| it.as_str()));
        self.forwarded(request, "x-forwarded-host").or_else(sent)
    }

    pub(super) fn is_https(&self, request: &Head) -> bool {
        let from_secure_page =
            header_text(&request.headers, header::ORIGIN).is_some_and(|origin| origin.starts_with("https:"));
        self.forwarded(request, "x-forwarded-proto") == Some("https")
            || from_secure_page && self.is_same_origin(request)
    }

    /// A request with neither header is not a browser's, so no other site can have caused it.
    pub(super) fn is_same_origin(&self, request: &Head) -> bool {
        match (request.headers.get("sec-fetch-site"), request.headers.get(header::ORIGIN)) {
            (Some(site), _) => site == "same-origin" || site == "none",
            (None, Some(origin)) => {
                let authority =
                    origin.to_str().ok().and_then(|origin| origin.split_once("://")).map(|(_, authority)| authority);
                authority.zip(self.host(request)).is_some_and(|(authority, host)| authority.eq_ignore_ascii_case(host))
            }
            (None, None) => true,
        }
    }

    /// The last address in the chain that is not one of our proxies. Anything before it is the client's own word.
    fn client_address(&self, request: &Head) -> Option<IpAddr> {
        let mut address = request.connection?;
        if self.is_trusted(address) {
            let chain = request.headers.get_all("x-forwarded-for").into_iter().filter_map(|value| value.to_str().ok());
            let parse = |hop: &str| hop.parse().or_else(|_| hop.parse::<SocketAddr>().map(|it| it.ip())).ok();
            let mut hops = chain.flat_map(|hops| hops.split(',')).rev().map_while(|hop| parse(hop.trim()));
            while let Some(hop) = hops.next().filter(|_| self.is_trusted(address)) {
                address = hop.to_canonical();
            }
        }
        // One subscriber has a whole /64.
        Some(if let IpAddr::V6(address) = address {
            IpAddr::V6((address.to_bits() >> 64 << 64).into())
        } else {
            address
        })
    }

    pub(super) fn peer(&self, request: &Head) -> Peer {
        let bearer = bearer_token(&request.headers);
        let cookie = cookie_token(&request.headers).filter(|_| bearer.is_none() && self.is_same_origin(request));
        Peer {
            address: self.client_address(request),
            accept_language: request.headers.get(header::ACCEPT_LANGUAGE).cloned(),
            token_hash: bearer.or(cookie).map(ids::sha256),
            token_is_cookie: cookie.is_some(),
        }
    }

    pub(super) fn cookie(&self, request: &Head, sign_in: &SignIn) -> Option<HeaderValue> {
        let life = std::time::Duration::from_secs_f64(self.engine.node.config.auth.token_hours * 3600.0);
        let (token, seconds) = match sign_in {
            SignIn::Started(token) => (token.as_str(), clock::millis(life) / 1000 + 1),
            SignIn::Ended => ("", 0),
        };
        let secure = if self.is_https(request) { "; Secure" } else { "" };
        format!("{COOKIE}={token}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}").try_into().ok()
    }
}
