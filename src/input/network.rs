//! A quick test of a server's address, so that a wrong one is reported in a moment and in one line.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

/// Whether anything takes connections at `HOST:PORT`, or at any in a list of them.
pub fn reach(servers: &str) -> io::Result<()> {
    let mut failure = io::ErrorKind::NotFound.into();
    for server in servers.split(',') {
        let addresses = server.to_socket_addrs().map_err(|error| failure = error);
        for address in addresses.into_iter().flatten() {
            match TcpStream::connect_timeout(&address, Duration::from_secs(10)) {
                Ok(_) => return Ok(()),
                Err(error) => failure = error,
            }
        }
    }
    Err(failure)
}
