open Lwt.Syntax

let say = Lwt_io.printl
let failure name work = Lwt.catch (fun () -> let* _ = work () in say "no failure") (fun e -> say (name ^ ": " ^ Printexc.to_string e))

let sockets () =
  let fd = Lwt_unix.socket PF_INET SOCK_STREAM 0 and any = Unix.ADDR_INET (Unix.inet_addr_loopback, 0) in
  let echo _ (input, output) = Lwt_stream.iter_s (fun line -> Lwt_io.write_line output ("echo " ^ line)) (Lwt_io.read_lines input) in
  let* server = Lwt_io.establish_server_with_client_address ~fd any echo in
  let address = Lwt_unix.getsockname fd in
  let client number =
    Lwt_io.with_connection address (fun (input, output) ->
        let* () = Lwt_io.write_line output (String.make (number * 3_000) 'x') in
        Lwt.map String.length (Lwt_io.read_line input))
  in
  let* lengths = Lwt_list.map_p client [ 1; 2; 3 ] in
  let* () = Lwt_list.iter_s (Lwt_io.printf "%d\n") lengths in
  let* () = Lwt_io.shutdown_server server in
  failure "refused" (fun () -> Lwt_io.open_connection address)

let waits () =
  let reader, writer = Lwt_unix.pipe () and buffer = Bytes.create 4 in
  let* () = failure "timeout" (fun () -> Lwt_unix.with_timeout 0.02 (fun () -> Lwt_unix.read reader buffer 0 4)) in
  Lwt.async (fun () -> let* () = Lwt_unix.sleep 0.01 in Lwt.map ignore (Lwt_unix.write_string writer "late" 0 4));
  let* _ = Lwt_unix.read reader buffer 0 4 in
  let* () = say (Bytes.to_string buffer) in
  let heard, hear = Lwt.wait () in
  let handler = Lwt_unix.on_signal Sys.sigusr1 (Lwt.wakeup hear) in
  Unix.kill (Unix.getpid ()) Sys.sigusr1;
  let* signal = heard in
  Lwt_unix.disable_signal_handler handler;
  Lwt_io.printf "signal %d\n" signal

let descriptors () =
  let left, right = Lwt_unix.socketpair PF_UNIX SOCK_STREAM 0 and reader, writer = Unix.pipe () in
  let vectors bytes = let all = Lwt_unix.IO_vectors.create () in Lwt_unix.IO_vectors.append_bytes all bytes 0 2; all in
  let* _ = Lwt_unix.send_msg ~socket:left ~io_vectors:(vectors (Bytes.of_string "hi")) ~fds:[ writer ] in
  let buffer = Bytes.create 2 in
  let* _, received = Lwt_unix.recv_msg ~socket:right ~io_vectors:(vectors buffer) in
  ignore (Unix.write (List.hd received) buffer 0 2);
  say (really_input_string (Unix.in_channel_of_descr reader) 2)

let files () =
  let* () = Lwt_io.lines_to_file "lines" (Lwt_stream.of_list [ "b"; "a" ]) in
  let* lines = Lwt_stream.to_list (Lwt_io.lines_of_file "lines") in
  let* status = Lwt_unix.stat "lines" in
  let* () = Lwt_io.printf "%s %d\n" (String.concat "," lines) status.st_size in
  let* found = Lwt_unix.getaddrinfo "127.0.0.1" "80" [ AI_SOCKTYPE SOCK_STREAM ] in
  let* () = Lwt_io.printf "%d address\n" (List.length found) in
  failure "absent" (fun () -> Lwt_unix.openfile "absent" [ O_RDONLY ] 0)

let processes () =
  let* sorted = Lwt_process.pmap ("", [| "sort" |]) "pear\napple\n" in
  let* () = Lwt_io.print sorted in
  let told = function
    | Unix.WEXITED code -> Lwt_io.printf "exited %d\n" code
    | WSIGNALED signal | WSTOPPED signal -> Lwt_io.printf "signalled %d\n" signal
  in
  let* () = Lwt.bind (Lwt_process.exec (Lwt_process.shell "exit 3")) told in
  let* () = Lwt.bind (Lwt_process.exec ("", [| "no-such-program" |])) told in
  let* () = Lwt.bind (Lwt_process.exec ~timeout:0.05 ("", [| "sleep"; "10" |])) told in
  let* () = Lwt.bind (Lwt_process.exec ~stdout:`Close ~stderr:`Dev_null ("", [| "/bin/echo"; "x" |])) told in
  Lwt.bind (Lwt_process.pread_line ~env:[| "WORD=given" |] (Lwt_process.shell "echo $WORD")) say

let threads () =
  let square n = Unix.sleepf 0.01; Lwt_preemptive.run_in_main (fun () -> Lwt.return (n * n)) in
  let* squares = Lwt_list.map_p (Lwt_preemptive.detach square) [ 1; 2; 3; 4; 5 ] in
  let* () = say (String.concat " " (List.map string_of_int squares)) in
  failure "detached" (fun () -> Lwt_preemptive.detach failwith "there")

let () = Lwt_main.run (Lwt_list.iter_s (fun part -> part ()) [ sockets; waits; descriptors; files; processes; threads ])
