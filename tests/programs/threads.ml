let numbers = Event.new_channel () and words = Event.new_channel ()
let names = Hashtbl.create 2

let producer channel values =
  Hashtbl.replace names (Thread.self ()) (List.length values);
  List.iter (fun value -> Event.sync (Event.send channel value)) values

let () =
  let threads = [ Thread.create (producer numbers) [ 1; 2; 3 ]; Thread.create (producer words) [ "four" ] ] in
  let total = ref 0 and aborted = ref 0 in
  for _ = 1 to 4 do
    let number = Event.wrap_abort (Event.receive numbers) (fun () -> incr aborted) in
    let next = Event.select [ number; Event.wrap (Event.receive words) String.length ] in
    total := !total + next
  done;
  List.iter Thread.join threads;
  Printf.printf "%d %d %d\n" !total !aborted (Hashtbl.find names (List.hd threads));
  Thread.join (Thread.create failwith "dies")
