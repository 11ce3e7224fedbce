(* Double-checked locking: the settings are said to be loaded before they are. *)

let is_mended = Array.length Sys.argv > 1
let lock = Mutex.create ()
let is_loaded = ref false
let settings = ref None

let port () =
  if not !is_loaded then
    Mutex.protect lock (fun () ->
        if not !is_loaded then
          if is_mended then (settings := Some 8080; is_loaded := true)
          else (is_loaded := true; settings := Some 8080));
  Option.get !settings

let () = List.iter (fun it -> print_int (Domain.join it)) (List.init 3 (fun _ -> Domain.spawn port))
