(* An order that is only assumed: the log is closed without waiting for the last worker. *)

let is_mended = Array.length Sys.argv > 1
let log = ref (Some (Buffer.create 16))
let running = Atomic.make 2

let work () =
  let sum = List.fold_left ( + ) 0 (List.init 50 (fun n -> n * n)) in
  let report () = Buffer.add_string (Option.get !log) (string_of_int sum) in
  if is_mended then (report (); Atomic.decr running) else (Atomic.decr running; report ())

let () =
  let workers = List.init 2 (fun _ -> Domain.spawn work) in
  while Atomic.get running > 0 do Domain.cpu_relax () done;
  log := None;
  List.iter Domain.join workers
