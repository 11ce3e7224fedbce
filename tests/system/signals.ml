open Unix

let show name work =
  Printf.printf "%s: %s\n%!" name (try work () with failure -> Printexc.to_string failure)

let fails name work = show name (fun () -> ignore (work ()); "no failure")

let heard = ref []
let note signal = heard := signal :: !heard
let told () = let all = List.rev_map string_of_int !heard in heard := []; String.concat " " all
let numbers all = String.concat " " (List.map string_of_int (List.sort compare all))
let after seconds = ignore (setitimer ITIMER_REAL { it_interval = 0.; it_value = seconds })
let settle () = ignore (select [] [] [] 0.)

let () =
  List.iter (fun signal -> Sys.set_signal signal (Signal_handle note)) Sys.[ sigusr1; sigusr2; sigalrm ];
  fails "kill" (fun () -> Sys.signal Sys.sigkill Signal_ignore);
  fails "unknown" (fun () -> Sys.signal 1000 Signal_ignore);
  kill (getpid ()) Sys.sigusr1;
  settle ();
  show "own" told;
  show "before" (fun () -> numbers (sigprocmask SIG_BLOCK Sys.[ sigusr1; sigusr2 ]));
  kill (getpid ()) Sys.sigusr2;
  kill (getpid ()) Sys.sigusr2;
  show "blocked" told;
  show "pending" (fun () -> numbers (sigpending ()));
  show "mask" (fun () -> numbers (sigprocmask SIG_SETMASK []));
  show "released" told;
  after 0.02;
  pause ();
  show "paused" told;
  let reader, _ = pipe () in
  after 0.02;
  fails "read" (fun () -> read reader (Bytes.create 1) 0 1);
  after 0.02;
  fails "select" (fun () -> select [ reader ] [] [] 5.);
  after 0.01;
  sleepf 0.05;
  show "rang" told;
  show "alarm" (fun () -> ignore (alarm 50); string_of_int (alarm 0));
  Sys.set_signal Sys.sigalrm (Signal_handle (fun _ -> raise Exit));
  after 0.02;
  fails "spin" (fun () -> while true do ignore (Sys.opaque_identity (List.init 3 succ)) done);
  after 0.02;
  fails "channel" (fun () -> input_line (in_channel_of_descr reader));
  let ticks = ref 0 in
  Sys.set_signal Sys.sigalrm (Signal_handle (fun _ -> incr ticks));
  ignore (setitimer ITIMER_REAL { it_interval = 0.01; it_value = 0.01 });
  while !ticks < 3 do pause () done;
  show "period" (fun () -> string_of_float (setitimer ITIMER_REAL { it_interval = 0.; it_value = 0. }).it_interval);
  ignore (sigprocmask SIG_BLOCK [ Sys.sigusr1 ]);
  ignore (system ("kill -USR1 " ^ string_of_int (getpid ())));
  sigsuspend [];
  ignore (sigprocmask SIG_SETMASK []);
  show "from a child" told;
  let child = create_process "sleep" [| "sleep"; "10" |] stdin stdout stderr in
  show "running" (fun () -> string_of_int (fst (waitpid [ WNOHANG ] child)));
  kill child Sys.sigterm;
  show "ended" (fun () -> match waitpid [] child with _, WSIGNALED signal -> string_of_int signal | _ -> "otherwise");
  fails "no child" wait;
  fails "nobody" (fun () -> kill child 0);
  Sys.set_signal Sys.sigchld (Signal_handle note);
  ignore (sigprocmask SIG_BLOCK [ Sys.sigchld ]);
  ignore (create_process "true" [| "true" |] stdin stdout stderr);
  sigsuspend [];
  ignore (sigprocmask SIG_SETMASK []);
  show "child" told;
  ignore (wait ());
  Sys.catch_break true;
  fails "break" (fun () -> kill (getpid ()) Sys.sigint; sleepf 0.01)
