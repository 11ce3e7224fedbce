//! The options of a socket, by the names of OCaml's constructors. Each is a number, and a flag is 0 or 1.

use super::calls::numbers;
use crate::language::ErrorCode;
use rustix::io::Errno;
use rustix::net::sockopt;
use std::fs::File;
use std::io;
use std::time::Duration;

/// `SO_LINGER` is -1 when it is off, and so is `SO_ERROR` when there is none.
pub fn get(socket: &File, name: &[u8]) -> io::Result<i64> {
    Ok(match name {
        b"SO_BROADCAST" => sockopt::socket_broadcast(socket)?.into(),
        b"SO_REUSEADDR" => sockopt::socket_reuseaddr(socket)?.into(),
        b"SO_REUSEPORT" => sockopt::socket_reuseport(socket)?.into(),
        b"SO_KEEPALIVE" => sockopt::socket_keepalive(socket)?.into(),
        b"SO_OOBINLINE" => sockopt::socket_oobinline(socket)?.into(),
        #[cfg(target_os = "linux")]
        b"SO_ACCEPTCONN" => sockopt::socket_acceptconn(socket)?.into(),
        b"TCP_NODELAY" => sockopt::tcp_nodelay(socket)?.into(),
        b"IPV6_ONLY" => sockopt::ipv6_v6only(socket)?.into(),
        b"SO_SNDBUF" => sockopt::socket_send_buffer_size(socket)? as i64,
        b"SO_RCVBUF" => sockopt::socket_recv_buffer_size(socket)? as i64,
        b"SO_TYPE" => sockopt::socket_type(socket)?.as_raw().into(),
        b"SO_LINGER" => sockopt::socket_linger(socket)?.map_or(-1, |time| time.as_secs() as i64),
        b"SO_ERROR" => sockopt::socket_error(socket)?
            .map_or_else(|errno| ErrorCode::of(errno).0.into(), |()| -1),
        _ => return Err(Errno::NOPROTOOPT.into()),
    })
}

/// `text` has the option's name, a space and its value.
pub fn set(socket: &File, text: &[u8]) -> io::Result<()> {
    let (name, value) = text.split_at(memchr::memchr(b' ', text).ok_or(Errno::INVAL)?);
    let [value] = numbers(&value[1..])?;
    let is_on = value != 0;
    Ok(match name {
        b"SO_BROADCAST" => sockopt::set_socket_broadcast(socket, is_on),
        b"SO_REUSEADDR" => sockopt::set_socket_reuseaddr(socket, is_on),
        b"SO_REUSEPORT" => sockopt::set_socket_reuseport(socket, is_on),
        b"SO_KEEPALIVE" => sockopt::set_socket_keepalive(socket, is_on),
        b"SO_OOBINLINE" => sockopt::set_socket_oobinline(socket, is_on),
        b"TCP_NODELAY" => sockopt::set_tcp_nodelay(socket, is_on),
        b"IPV6_ONLY" => sockopt::set_ipv6_v6only(socket, is_on),
        b"SO_SNDBUF" => sockopt::set_socket_send_buffer_size(socket, value as usize),
        b"SO_RCVBUF" => sockopt::set_socket_recv_buffer_size(socket, value as usize),
        b"SO_LINGER" => {
            sockopt::set_socket_linger(socket, u64::try_from(value).ok().map(Duration::from_secs))
        }
        _ => Err(Errno::NOPROTOOPT),
    }?)
}
