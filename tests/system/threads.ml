open Unix

let show name work =
  Printf.printf "%s: %s\n%!" name (try work () with failure -> Printexc.to_string failure)

let fails name work = show name (fun () -> ignore (work ()); "no failure")

let listening () =
  let server = socket PF_INET SOCK_STREAM 0 in
  bind server (ADDR_INET (inet_addr_loopback, 0));
  listen server 8;
  server

let echo connection =
  let input = in_channel_of_descr connection and output = out_channel_of_descr connection in
  try while true do output_string output (String.uppercase_ascii (input_line input) ^ "\n"); flush output done
  with End_of_file -> close connection

let () =
  let server = listening () in
  ignore (Thread.create (fun () -> while true do ignore (Thread.create echo (fst (accept server))) done) ());
  let answers = Array.make 4 "" in
  let client index =
    let input, output = open_connection (getsockname server) in
    for round = 1 to 3 do
      Printf.fprintf output "client %d round %d\n%!" index round;
      answers.(index) <- input_line input
    done;
    close_out output
  in
  List.iter Thread.join (List.init 4 (Thread.create client));
  Array.iter print_endline answers

(* More than a pipe holds, so each side must wait for the other. *)
let () =
  let reader, writer = pipe () and size = 300_000 in
  let sender = Thread.create (fun () -> ignore (write writer (Bytes.make size 'x') 0 size); close writer) () in
  let buffer = Bytes.create 10_000 in
  let rec count sum = match read reader buffer 0 10_000 with 0 -> sum | more -> count (sum + more) in
  show "pipe" (fun () -> string_of_int (count 0));
  Thread.join sender;
  let reader, writer = pipe () in
  let output = out_channel_of_descr writer and input = in_channel_of_descr reader in
  let sender = Thread.create (fun () -> output_string output (String.make size 'y'); close_out output) () in
  show "channel" (fun () -> string_of_int (String.length (input_line input)));
  Thread.join sender

let () =
  mkfifo "queue" 0o600;
  let heard = ref "" in
  let listener = Thread.create (fun () -> heard := input_line (open_in "queue")) () in
  Thread.delay 0.02;
  let output = open_out "queue" in
  output_string output "through a named pipe\n";
  close_out output;
  Thread.join listener;
  print_endline !heard

(* The child ends only once another thread has run. *)
let () =
  let waiter = Thread.create (fun () -> ignore (Sys.command "cat queue > /dev/null")) () in
  Thread.delay 0.02;
  close_out (open_out "queue");
  Thread.join waiter;
  let reader, writer = pipe () in
  let child = create_process "cat" [| "cat" |] reader stdout stderr in
  ignore (Thread.create (fun () -> Thread.delay 0.02; kill child Sys.sigkill) ());
  show "child" (fun () -> match waitpid [] child with _, WSIGNALED _ -> "killed" | _ -> "otherwise");
  let is_done = ref false in
  ignore (Thread.create (fun () -> ignore (read reader (Bytes.create 1) 0 1); is_done := true) ());
  ignore (write_substring writer "x" 0 1);
  while not !is_done do Thread.yield () done;
  print_endline "a thread that spins lets a reader go on"
