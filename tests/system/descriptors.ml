open Unix

let show name work =
  Printf.printf "%s: %s\n%!" name (try work () with failure -> Printexc.to_string failure)

let fails name work = show name (fun () -> ignore (work ()); "no failure")

let number (file : file_descr) = string_of_int (Obj.magic file)
let give file text = ignore (write_substring file text 0 (String.length text))
let contents path = let input = open_in_bin path in
  Fun.protect (fun () -> really_input_string input (in_channel_length input)) ~finally:(fun () -> close_in input)

let () =
  let file = openfile "data" [ O_RDWR; O_CREAT ] 0o644 in
  let copy = dup file in
  close file;
  show "lowest" (fun () -> string_of_bool (dup copy = file));
  give file "abcdefgh";
  show "shared offset" (fun () -> string_of_int (lseek copy 0 SEEK_CUR));
  fails "before the start" (fun () -> lseek file (-1) SEEK_SET);
  let map shared size = Bigarray.array1_of_genarray (map_file file Bigarray.char Bigarray.c_layout shared [| size |]) in
  let own = map false (-1) in
  own.{0} <- 'X';
  show "private" (fun () -> contents "data");
  let shared = map true 10 in
  shared.{1} <- 'Y';
  show "shared" (fun () -> String.escaped (contents "data"));
  ignore (lseek file 2 SEEK_SET);
  give file "Z";
  show "seen" (fun () -> String.init 4 (fun index -> shared.{index}));
  fails "ragged" (fun () -> map_file file Bigarray.int32 Bigarray.c_layout false [| -1 |]);
  show "words" (fun () ->
      let words = map_file file ~pos:2L Bigarray.int16_unsigned Bigarray.fortran_layout false [| 2; -1 |] in
      string_of_int (Bigarray.Genarray.get words [| 2; 1 |]));
  fails "read only" (fun () -> map_file (openfile "data" [ O_RDONLY ] 0) Bigarray.char Bigarray.c_layout true [| 1 |]);
  fails "lock" (fun () -> lockf file F_TLOCK 0; lockf file F_TEST 0; lockf file F_ULOCK 0; lockf file F_RLOCK 2);
  fails "lock to read" (fun () -> lockf (openfile "data" [ O_RDONLY ] 0) F_LOCK 0);
  fails "write to read" (fun () -> give (openfile "data" [ O_RDONLY ] 0) "x");
  fails "read to write" (fun () -> read (openfile "data" [ O_WRONLY ] 0) (Bytes.create 1) 0 1);
  fails "folder" (fun () -> read (openfile "." [ O_RDONLY ] 0) (Bytes.create 1) 0 1);
  fails "exclusive" (fun () -> openfile "data" [ O_CREAT; O_EXCL ] 0);
  fails "terminal" (fun () -> tcgetattr file);
  fails "drain" (fun () -> tcdrain file);
  fails "sync" (fun () -> fsync file);
  utimes "data" 1000. 2000.5;
  show "times" (fun () -> let status = stat "data" in Printf.sprintf "%g %g" status.st_atime status.st_mtime);
  fails "times of nothing" (fun () -> utimes "absent" 1. 1.);
  ignore (umask 0o027);
  close (openfile "masked" [ O_CREAT ] 0o666);
  show "mask" (fun () -> let mode = (stat "masked").st_perm in Printf.sprintf "%o %o" mode (umask 0o022));
  fails "owner" (fun () -> chown "data" (-1) (-1));
  fails "no owner" (fun () -> chown "absent" (-1) (-1));
  fails "truncate" (fun () -> truncate "absent" 0);
  fails "negative" (fun () -> ftruncate file (-1));
  mkfifo "queue" 0o600;
  fails "fifo twice" (fun () -> mkfifo "queue" 0o600);
  fails "no reader" (fun () -> openfile "queue" [ O_WRONLY; O_NONBLOCK ] 0);
  let reader = openfile "queue" [ O_RDONLY; O_NONBLOCK ] 0 in
  let writer = openfile "queue" [ O_WRONLY ] 0 in
  fails "empty" (fun () -> read reader (Bytes.create 1) 0 1);
  give writer "x";
  show "ready" (fun () ->
      let r, w, e = select [ reader; file ] [ writer ] [ reader ] (-1.) in
      Printf.sprintf "%b %b %d" (r = [ file; reader ]) (w = [ writer ]) (List.length e));
  close writer;
  fails "select closed" (fun () -> select [ writer ] [] [] 0.);
  fails "dup closed" (fun () -> dup writer);
  fails "stat closed" (fun () -> fstat writer);
  fails "nonblock closed" (fun () -> set_nonblock writer);
  let saved = dup stdout and log = openfile "log" [ O_WRONLY; O_CREAT ] 0o600 in
  dup2 log stdout;
  print_endline "diverted";
  dup2 saved stdout;
  show "log" (fun () -> String.trim (contents "log"));
  show "standard" (fun () -> number (descr_of_out_channel Stdlib.stderr));
  show "labels" (fun () ->
      let reader, writer = UnixLabels.pipe () and buf = Bytes.create 2 in
      ignore (UnixLabels.write_substring ~len:2 writer ~pos:1 ~buf:"abc");
      ignore (UnixLabels.read reader ~pos:0 ~len:2 ~buf);
      Bytes.to_string buf);
  fails "exec" (fun () -> execvp "no-such-program" [| "x" |]);
  execv "/bin/echo" [| "echo"; "replaced" |]
