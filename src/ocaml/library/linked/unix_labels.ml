(* Unix, with labels. *)

include Unix

let rename ~src ~dst = Unix.rename src dst
let truncate name ~len = Unix.truncate name len
let openfile name ~mode ~perm = Unix.openfile name mode perm
let read file ~buf ~pos ~len = Unix.read file buf pos len
let write file ~buf ~pos ~len = Unix.write file buf pos len
let single_write file ~buf ~pos ~len = Unix.single_write file buf pos len
let write_substring file ~buf ~pos ~len = Unix.write_substring file buf pos len
let single_write_substring file ~buf ~pos ~len = Unix.single_write_substring file buf pos len
let lseek file offset ~mode = Unix.lseek file offset mode
let ftruncate file ~len = Unix.ftruncate file len
let fchmod file ~perm = Unix.fchmod file perm
let listen file ~max = Unix.listen file max
let tcsendbreak file ~duration = Unix.tcsendbreak file duration
let lockf file ~mode ~len = Unix.lockf file mode len
let dup2 ?cloexec ~src ~dst = Unix.dup2 ?cloexec src dst
let select ~read ~write ~except ~timeout = Unix.select read write except timeout
let link ?follow ~src ~dst = Unix.link ?follow src dst
let symlink ?to_dir ~src ~dst = Unix.symlink ?to_dir src dst
let chmod name ~perm = Unix.chmod name perm
let mkdir name ~perm = Unix.mkdir name perm
let mkfifo name ~perm = Unix.mkfifo name perm
let chown name ~uid ~gid = Unix.chown name uid gid
let fchown file ~uid ~gid = Unix.fchown file uid gid
let utimes name ~access ~modif = Unix.utimes name access modif
let access name ~perm = Unix.access name perm
let execv ~prog ~args = Unix.execv prog args
let execvp ~prog ~args = Unix.execvp prog args
let execve ~prog ~args ~env = Unix.execve prog args env
let execvpe ~prog ~args ~env = Unix.execvpe prog args env
let create_process ~prog ~args ~stdin ~stdout ~stderr =
  Unix.create_process prog args stdin stdout stderr
let create_process_env ~prog ~args ~env ~stdin ~stdout ~stderr =
  Unix.create_process_env prog args env stdin stdout stderr
let waitpid ~mode id = Unix.waitpid mode id
let kill ~pid ~signal = Unix.kill pid signal
let sigprocmask ~mode signals = Unix.sigprocmask mode signals
let open_process_full name ~env = Unix.open_process_full name env
let socket ?cloexec ~domain ~kind ~protocol = Unix.socket ?cloexec domain kind protocol
let socketpair ?cloexec ~domain ~kind ~protocol = Unix.socketpair ?cloexec domain kind protocol
let bind file ~addr = Unix.bind file addr
let connect file ~addr = Unix.connect file addr
let shutdown file ~mode = Unix.shutdown file mode
let recv file ~buf ~pos ~len ~mode = Unix.recv file buf pos len mode
let send file ~buf ~pos ~len ~mode = Unix.send file buf pos len mode
let send_substring file ~buf ~pos ~len ~mode = Unix.send_substring file buf pos len mode
let recvfrom file ~buf ~pos ~len ~mode = Unix.recvfrom file buf pos len mode
let sendto file ~buf ~pos ~len ~mode ~addr = Unix.sendto file buf pos len mode addr
let sendto_substring file ~buf ~pos ~len ~mode address =
  Unix.sendto_substring file buf pos len mode address
let establish_server serve ~addr = Unix.establish_server serve addr
let getservbyname name ~protocol = Unix.getservbyname name protocol
let getservbyport port ~protocol = Unix.getservbyport port protocol
let tcsetattr file ~mode modes = Unix.tcsetattr file mode modes
let tcflush file ~mode = Unix.tcflush file mode
let tcflow file ~mode = Unix.tcflow file mode

let map_file file ?pos ~kind ~layout ~shared ~dims = Unix.map_file file ?pos kind layout shared dims
let read_bigarray file ~buf ~pos ~len = Unix.read_bigarray file buf pos len
let write_bigarray file ~buf ~pos ~len = Unix.write_bigarray file buf pos len
let single_write_bigarray file ~buf ~pos ~len = Unix.single_write_bigarray file buf pos len

module LargeFile = struct
  include Unix.LargeFile

  let lseek file offset ~mode = Unix.LargeFile.lseek file offset mode
  let truncate name ~len = Unix.LargeFile.truncate name len
  let ftruncate file ~len = Unix.LargeFile.ftruncate file len
end
