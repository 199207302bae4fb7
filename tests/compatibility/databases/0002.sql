BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0002');
CREATE TABLE api_keys (
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	created_at DOUBLE NOT NULL, 
	revoked_at DOUBLE, 
	PRIMARY KEY (id), 
	UNIQUE (digest)
);
INSERT INTO "api_keys" VALUES('79f6fe5a','ann','6c6039cba84efcbc9dd34fdd7c31450406be2775c1e6afb8291d97d1e3e57c86',1.79772989407198715205e+09,NULL);
INSERT INTO "api_keys" VALUES('50312a62','bob','87a9238604012e903938e14659eb7d1eb2519dec441f45bc8d716b3ae24acb79',1.79772989643998885151e+09,1.79772989909899687764e+09);
CREATE TABLE counters (
	name TEXT NOT NULL, 
	value DOUBLE NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "counters" VALUES('problems.failed',1.0);
INSERT INTO "counters" VALUES('problems.ready',2.0);
INSERT INTO "counters" VALUES('jobs.succeeded',8.0);
INSERT INTO "counters" VALUES('jobs.seconds',1.94566218099998877733e+00);
INSERT INTO "counters" VALUES('jobs.failed',1.0);
INSERT INTO "counters" VALUES('jobs.cancelled',1.0);
CREATE TABLE job_previews (
	job_id TEXT NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (job_id), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
CREATE TABLE job_results (
	job_id TEXT NOT NULL, 
	format INTEGER NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (job_id), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_results" VALUES('job_f87ffb1fcde1657a6eda',1,'{"x":[[0.9999969617944081,0.9999969617943522],[0.5486826874516326,0.5486827403733918],[0.0004920233468524845,0.0004920033694744049],[-0.5482809230164203,-0.5482809230712345],[-0.9999986834390365,-0.9999986834389399]],"f":[[1.8461386777161342e-11,7.999975694373502],[0.40737458544275196,4.79683629674285],[1.9980324307216355,2.001968537586943],[4.794347633322893,0.40810024897227315],[7.999989467515372,3.466665795404771e-12]],"g":null,"h":null,"feasible":true,"variables":["x1","x2"],"objectives":["f1","f2"],"inequalities":[],"equalities":[],"maximize":[false,false],"normals":[[1.0,1.5316050630185698e-6],[1.0,0.2914201209502219],[1.0,0.9990164572244883],[0.29175525444963646,1.0],[6.7078088462564e-7,1.0]],"metrics":{"delta2":0.11701642928024933,"gd2":0.00005170707861219658,"igd2":0.11701642928024933,"hypervolume":59.644529642568784,"hypervolume_reference":[8.8,8.8],"mmd2":0.025560355943129442,"stationarity":3.535517749208499e-8},"start":{"x":[[1.2559374412053952,0.8355704836057702],[0.2522266639524104,0.579174688782353],[0.23539951822543426,-0.2156965052262847],[-1.9867877471983157,0.020881403118743203]],"f":[[0.09254103967240539,8.458572738917066],[0.7362589046651707,4.0618643156042245],[2.0625318895493,2.141343941545898],[9.879574273572711,2.015948897254421]],"metrics":{"delta2":0.27682487843024406,"gd2":0.17501414632475557,"igd2":0.27682487843024406,"hypervolume":51.3663270367781,"hypervolume_reference":[8.8,8.8],"mmd2":0.221365887856023,"stationarity":null}},"evaluations":{"f":458,"jacobian":167,"hessian":105,"hessian_vector":0,"equivalent":901.94},"history":[{"iteration":1,"mmd2":0.025560355943129776,"residual":0.0015885729789453203,"step":1.0,"equivalent":894.5899999999999}],"stop_reason":"max_iterations","kernel":"gaussian","theta":34.99970102513,"delta":0.047809348570865,"seed":1046147236,"seconds":0.7112958289999369,"phases":{"process_start":0.0003949609999835957,"compilation":0.4159627770009138,"archive":0.001224600000114151,"search":0.005424200000561541,"survey":0.13038728499896024,"reference":0.028606029999991733,"newton":0.009814232999815431,"metrics":0.008823760999803199},"versions":{"mmdn":"0.1.0","jax":"0.10.2","numpy":"2.4.6","scipy":"1.17.1","pymoo":"0.6.2","scikit-learn":"1.9.1","moocore":"0.3.2"},"warnings":[]}');
INSERT INTO "job_results" VALUES('job_b6c0721b36f0f338eab1',1,'{"x":[[0.6936159596191869,0.6936159596191451],[0.3167748528896934,0.3167748379066285],[-0.21863815547549081,-0.21863815551650234],[-0.6799916027932333,-0.6799916027931613]],"f":[[0.18774236040016903,5.7366700373534965],[0.9335932237614137,3.4677919869467018],[2.970157908061369,1.2210526640933967],[5.644743570911312,0.2048107485657336]],"g":null,"h":null,"feasible":true,"variables":["x1","x2"],"objectives":["f1","f2"],"inequalities":[],"equalities":[],"maximize":[false,false],"normals":[[1.0,0.18090526854681144],[1.0,0.518862554637249],[0.641176255098083,1.0],[0.19048214662007007,1.0]],"metrics":{"delta2":0.12915930014277036,"gd2":0.00003063824462638428,"igd2":0.12915930014277036,"hypervolume":60.53474385505838,"hypervolume_reference":[8.8,8.8],"mmd2":0.00047920945490975697,"stationarity":1.9442756541619143e-8},"start":{"x":[[0.9999969617944081,0.9999969617943522],[0.0004920233468524845,0.0004920033694744049],[-0.5482809230164203,-0.5482809230712345],[-0.9999986834390365,-0.9999986834389399]],"f":[[1.8461386777161342e-11,7.999975694373502],[1.9980324307216355,2.001968537586943],[4.794347633322893,0.40810024897227315],[7.999989467515372,3.466665795404771e-12]],"metrics":{"delta2":0.18446454657014263,"gd2":0.00004586213727116326,"igd2":0.18446454657014263,"hypervolume":54.54943083020571,"hypervolume_reference":[8.8,8.8],"mmd2":0.0010798597161625345,"stationarity":null}},"evaluations":{"f":27,"jacobian":8,"hessian":4,"hessian_vector":0,"equivalent":46.32},"history":[{"iteration":1,"mmd2":0.0004792094549093129,"residual":0.0017807202763994831,"step":0.25,"equivalent":40.440000000000005}],"stop_reason":"max_iterations","kernel":"laplace","theta":0.01,"delta":0.08,"seed":730663084,"seconds":0.2215472719999525,"phases":{"process_start":0.00018001700027525658,"compilation":0.12362816199993176,"search":0.005815739999889047,"reference":0.051319960999990144,"kernel":0.025527367999984563,"newton":0.0082335189999867,"metrics":0.005361656999866682},"versions":{"mmdn":"0.1.0","jax":"0.10.2","numpy":"2.4.6","scipy":"1.17.1","pymoo":"0.6.2","scikit-learn":"1.9.1","moocore":"0.3.2"},"warnings":[]}');
INSERT INTO "job_results" VALUES('job_9c7f5a419b6b7ff28a88',1,'{"x":[[1.0,1.0],[5.6150573224931435,11.123000941594462],[7.5416112051752515,15.080389349560175],[8.914036575470032,17.77895457078504],[10.0,20.0]],"f":[[12.566370614359172,3.141592653589793],[590.5261551682713,1101.7428356687337],[1071.9512039821857,2694.5776658259983],[1495.0355594612518,4438.180044436966],[1884.9555921538758,6283.185307179587]],"g":[[-3.0],[-11.337228348378112],[-15.086055471140831],[-17.87719173109509],[-20.0]],"h":null,"feasible":true,"variables":["r","h"],"objectives":["metal","volume"],"inequalities":["h <= 4*r"],"equalities":[],"maximize":[false,true],"normals":[[1.0,-0.29814907453726863],[1.0,-0.3575216565877428],[1.0,-0.26521480357038146],[1.0,-0.22460739453356512],[1.0,-0.29814907453726863]],"metrics":{"delta2":null,"gd2":null,"igd2":null,"hypervolume":5866233.085483116,"hypervolume_reference":[2072.1945143078274,-624.8627787990099],"mmd2":0.03242381477361961,"stationarity":0.000029843991589770013},"start":{"x":[[4.309846901994856,1.0],[5.014718461287944,9.006547522347532],[9.087730360802421,9.558746800078836],[10.0,9.558746800078836],[9.829887907217351,15.570970383831604]],"f":[[143.78835351294137,58.35439339106692],[441.7877322111651,711.543292295686],[1064.7118670961258,2480.057191364544],[1228.9123052110108,3002.9688724652615],[1568.8333952904952,4726.750538357194]],"metrics":{"delta2":null,"gd2":null,"igd2":null,"hypervolume":5472877.665327195,"hypervolume_reference":[2072.1945143078274,-624.8627787990099],"mmd2":0.17595989989870298,"stationarity":null}},"evaluations":{"f":450,"jacobian":167,"hessian":105,"hessian_vector":0,"equivalent":893.94},"history":[{"iteration":1,"mmd2":0.03242381477361944,"residual":0.01595216470946967,"step":1.0,"equivalent":886.5899999999999}],"stop_reason":"max_iterations","kernel":"gaussian","theta":43.180040243575,"delta":0.043043093070275,"seed":368209123,"seconds":0.2811063550002473,"phases":{"process_start":0.00041672099996503675,"compilation":0.0901963969999997,"archive":0.0017403469987584685,"search":0.00770666300013545,"survey":0.1432079330002125,"reference":0.025937422000424704,"newton":0.008384893000311422,"metrics":0.003047816000162129},"versions":{"mmdn":"0.1.0","jax":"0.10.2","numpy":"2.4.6","scipy":"1.17.1","pymoo":"0.6.2","scikit-learn":"1.9.1","moocore":"0.3.2"},"warnings":[]}');
INSERT INTO "job_results" VALUES('job_48deac9e294ee788fe1f',1,'{"x":[[0.0,0.0],[0.2502866378490326,4.113319099556707e-6],[0.4999812632188206,1.5004689616520458e-6],[0.7505809451760214,9.702112548055399e-6],[1.0,0.0]],"f":[[0.0,1.0],[0.2502866378490326,0.7497133621678868],[0.4999812632188206,0.5000187367834309],[0.7505809451760214,0.24941905491810962],[1.0,0.0]],"g":null,"h":null,"feasible":true,"variables":["x1","x2"],"objectives":["f1","f2"],"inequalities":[],"equalities":[],"maximize":[false,false],"normals":[[1.0,1.0],[1.0,0.9999999999661614],[1.0,0.9999999999954972],[1.0,0.9999999998117379],[1.0,1.0]],"metrics":{"delta2":0.3872128766366454,"gd2":0.3872128766366454,"igd2":0.0,"hypervolume":0.5849995637063989,"hypervolume_reference":[1.1,1.1],"mmd2":0.03082598883485549,"stationarity":2.1219835554858097e-6},"start":{"x":[[0.0,0.451658390016735],[0.03099227872465693,0.451658390016735],[0.3266422673418876,0.29863852953353326],[0.42036009958396015,0.3180708995613697],[0.9120576091120032,0.4062730860769265]],"f":[[0.0,1.203995301272509],[0.03099227872465693,1.1730030225478523],[0.3266422673418876,0.7625427039800634],[0.42036009958396015,0.6808089975638187],[0.9120576091120032,0.25300021135846656]],"metrics":{"delta2":0.34231981209413737,"gd2":0.34231981209413737,"igd2":0.2265320487411941,"hypervolume":0.3969281035306119,"hypervolume_reference":[1.1,1.1],"mmd2":0.4126446933000093,"stationarity":null}},"evaluations":{"f":394,"jacobian":117,"hessian":52,"hessian_vector":0,"equivalent":664.27},"history":[{"iteration":1,"mmd2":0.030825988834855544,"residual":0.008003616298470574,"step":1.0,"equivalent":656.92}],"stop_reason":"max_iterations","kernel":"gaussian","theta":44.57103865012,"delta":0.042366112601565,"seed":1222391058,"seconds":0.24674891799986653,"phases":{"process_start":0.0001281640002162021,"compilation":0.07434415799980343,"archive":0.0005913259988119535,"search":0.017823131000568537,"survey":0.08217046800064054,"reference":0.0252470400000675,"newton":0.006563789000210818,"metrics":0.006050467000022763},"versions":{"mmdn":"0.1.0","jax":"0.10.2","numpy":"2.4.6","scipy":"1.17.1","pymoo":"0.6.2","scikit-learn":"1.9.1","moocore":"0.3.2"},"warnings":[]}');
INSERT INTO "job_results" VALUES('job_a5eb7f9b805adb5c6e84',1,'{"x":[[0.9999987962730877,0.9999987962730827],[0.5484466002810757,0.54845615824328],[0.0007759274648322036,0.0007759090552196736],[-0.547605569346626,-0.5475887252663036],[-0.9999966770013655,-0.9999966770013521]],"f":[[2.8979169706149723e-12,7.99999037018758],[0.4077923138261364,4.79540334792356],[1.996897531058189,2.0031048771383966],[4.790113860844077,0.40933668239235854],[7.999973416032955,2.2084639938801672e-11]],"g":null,"h":null,"feasible":true,"variables":["x1","x2"],"objectives":["f1","f2"],"inequalities":[],"equalities":[],"maximize":[false,false],"normals":[[1.0,6.143637628773667e-7],[1.0,0.29161305578902036],[1.0,0.9984493666833657],[0.292325991407192,1.0],[1.6740020244429772e-6,1.0]],"metrics":{"delta2":0.11701628972575492,"gd2":0.000022668160686559504,"igd2":0.11701628972575492,"hypervolume":59.6482464230539,"hypervolume_reference":[8.8,8.8],"mmd2":0.025653396947339924,"stationarity":3.535527477978488e-8},"start":{"x":[[1.310810375281767,-0.1784482409030832],[1.310810375281767,-0.3632034545233549],[0.20731717367017533,-0.32744721421568523],[-0.04045656083026694,-0.36301455970320057],[-0.7526741919580582,-0.3066942041096974]],"f":[[1.4853433458703642,6.014791883385099],[1.9549267478072014,5.74535443084085],[2.3904621696872224,1.9099420075051827],[2.9403585449376566,1.3264740628037865],[4.779316566209708,0.5418429819386854]],"metrics":{"delta2":0.19361903231518876,"gd2":0.12285482673596636,"igd2":0.19361903231518876,"hypervolume":53.37404735004785,"hypervolume_reference":[8.8,8.8],"mmd2":0.33845633588702545,"stationarity":null}},"evaluations":{"f":546,"jacobian":268,"hessian":167,"hessian_vector":0,"equivalent":1255.5900000000001},"history":[{"iteration":1,"mmd2":0.0256533969473397,"residual":0.004593741548888616,"step":1.0,"equivalent":1248.24}],"stop_reason":"max_iterations","kernel":"gaussian","theta":35.053606876851,"delta":0.047772573535987,"seed":1,"seconds":0.2006577990000551,"phases":{"process_start":0.00037908600006630877,"compilation":0.0,"archive":0.0005111449986543448,"search":0.0032664340001247183,"survey":0.11206362300117689,"reference":0.059567583999978524,"newton":0.014767061999464204,"metrics":0.007197991999873921},"versions":{"mmdn":"0.1.0","jax":"0.10.2","numpy":"2.4.6","scipy":"1.17.1","pymoo":"0.6.2","scikit-learn":"1.9.1","moocore":"0.3.2"},"warnings":[]}');
INSERT INTO "job_results" VALUES('job_63bae37860956a3350e9',1,'{"x":[[0.9999974426438687,0.9999974426439399],[0.5491131450749573,0.5491396141547735],[0.0017591865381227317,0.0017592856461740077],[-0.5479630525417423,-0.5479677248949022],[-0.999998435837003,-0.999998435812678]],"f":[[1.3080140400659155e-11,7.999979541164314],[0.40657404346870296,4.799585080387627],[1.9929692454546675,2.0070431341918544],[4.792393689350648,0.4086705796040705],[7.999987486603618,4.893287859536252e-12]],"g":null,"h":null,"feasible":true,"variables":["x1","x2"],"objectives":["f1","f2"],"inequalities":[],"equalities":[],"maximize":[false,false],"normals":[[1.0,1.2911796312054867e-6],[1.0,0.29105026164546044],[1.0,0.9964877068563991],[0.2920185633836286,1.0],[7.945881397397465e-7,1.0]],"metrics":{"delta2":0.11701690055559326,"gd2":0.000030341822655662643,"igd2":0.11701690055559326,"hypervolume":59.64396240114914,"hypervolume_reference":[8.8,8.8],"mmd2":0.025638245681632754,"stationarity":9.910814107763421e-8},"start":{"x":[[0.400402103862616,0.9142421072471785],[-0.17034473265252803,1.0622477512602222],[0.4064343305051552,-0.8060354263435068],[-0.9535514630027344,-0.8060354263435068],[-0.9535514630027344,-0.9326414904286915]],"f":[[0.36687205322178157,5.625448897660959],[1.3735815757844718,4.941193650215248],[3.6140841652106355,2.015679781857229],[7.078127279807896,0.039779722422931534],[7.551466449126558,0.00669463540085441]],"metrics":{"delta2":0.16845919963129757,"gd2":0.07885441050533294,"igd2":0.16845919963129757,"hypervolume":50.467986342268205,"hypervolume_reference":[8.8,8.8],"mmd2":0.2884557795656598,"stationarity":null}},"evaluations":{"f":487,"jacobian":208,"hessian":124,"hessian_vector":0,"equivalent":1027.12},"history":[{"iteration":1,"mmd2":0.025638245681632366,"residual":0.005877592568684551,"step":1.0,"equivalent":1019.77}],"stop_reason":"max_iterations","kernel":"gaussian","theta":34.882450947626,"delta":0.04788963173644,"seed":2,"seconds":0.13285107399997287,"phases":{"process_start":0.00010881599973799894,"compilation":0.0,"archive":0.00036714399902848527,"search":0.0072223900001517904,"survey":0.07039173500106699,"reference":0.02646428299976833,"newton":0.012432675999662024,"metrics":0.012752696000006836},"versions":{"mmdn":"0.1.0","jax":"0.10.2","numpy":"2.4.6","scipy":"1.17.1","pymoo":"0.6.2","scikit-learn":"1.9.1","moocore":"0.3.2"},"warnings":[]}');
INSERT INTO "job_results" VALUES('job_544dad3c40210565a59a',1,'{"x":[[0.995804847574465,1.0009563246762845],[-1.0006885582619272,-0.8673469634663346],[-1.0006885582619272,-0.9996100735801942]],"f":[[0.000018513860759943076,7.987063202863758],[7.48973938912713,0.017597302214082046],[8.001195153523577,6.261550929307424e-7]],"g":null,"h":null,"feasible":true,"variables":["x1","x2"],"objectives":["f1","f2"],"inequalities":[],"equalities":[],"maximize":[false,false],"normals":null,"metrics":{"delta2":0.43493478319967477,"gd2":0.0006687783262541177,"igd2":0.43493478319967477,"hypervolume":17.609962333633824,"hypervolume_reference":[8.8,8.8],"mmd2":null,"stationarity":null},"start":{"x":[[0.995804847574465,1.0009563246762845],[-1.0006885582619272,-0.8673469634663346],[-1.0006885582619272,-0.9996100735801942]],"f":[[0.000018513860759943076,7.987063202863758],[7.48973938912713,0.017597302214082046],[8.001195153523577,6.261550929307424e-7]],"metrics":{"delta2":0.43493478319967477,"gd2":0.0006687783262541177,"igd2":0.43493478319967477,"hypervolume":17.609962333633824,"hypervolume_reference":[8.8,8.8],"mmd2":null,"stationarity":null}},"evaluations":{"f":1260,"jacobian":0,"hessian":0,"hessian_vector":0,"equivalent":1260.0},"history":[],"stop_reason":"not_refined","kernel":null,"theta":null,"delta":null,"seed":1,"seconds":0.09963731400011966,"phases":{"process_start":0.0001470900001550035,"compilation":0.0,"search":0.09451081599991085,"metrics":0.0044816370000262395},"versions":{"mmdn":"0.1.0","jax":"0.10.2","numpy":"2.4.6","scipy":"1.17.1","pymoo":"0.6.2","scikit-learn":"1.9.1","moocore":"0.3.2"},"warnings":[]}');
INSERT INTO "job_results" VALUES('job_1ba966c9033ee794bb90',1,'{"x":[[0.9988662298828934,1.0035578466790656],[0.3679915782775039,0.15531902618832272],[-0.9957500588058008,-0.9993029685647892]],"f":[[0.000013943707670181683,8.009710249955505],[1.112920592647604,3.20616301051091],[7.980230657335335,0.000018547852975823315]],"g":null,"h":null,"feasible":true,"variables":["x1","x2"],"objectives":["f1","f2"],"inequalities":[],"equalities":[],"maximize":[false,false],"normals":null,"metrics":{"delta2":0.24993976806249907,"gd2":0.0023402750514709626,"igd2":0.24993976806249907,"hypervolume":46.50808678604237,"hypervolume_reference":[8.8,8.8],"mmd2":null,"stationarity":null},"start":{"x":[[0.9988662298828934,1.0035578466790656],[0.3679915782775039,0.15531902618832272],[-0.9957500588058008,-0.9993029685647892]],"f":[[0.000013943707670181683,8.009710249955505],[1.112920592647604,3.20616301051091],[7.980230657335335,0.000018547852975823315]],"metrics":{"delta2":0.24993976806249907,"gd2":0.0023402750514709626,"igd2":0.24993976806249907,"hypervolume":46.50808678604237,"hypervolume_reference":[8.8,8.8],"mmd2":null,"stationarity":null}},"evaluations":{"f":1030,"jacobian":0,"hessian":0,"hessian_vector":0,"equivalent":1030.0},"history":[],"stop_reason":"not_refined","kernel":null,"theta":null,"delta":null,"seed":2,"seconds":0.051817619999837916,"phases":{"process_start":0.00016185100002985564,"compilation":0.0,"search":0.04990239400012797,"metrics":0.0013697760000468406},"versions":{"mmdn":"0.1.0","jax":"0.10.2","numpy":"2.4.6","scipy":"1.17.1","pymoo":"0.6.2","scikit-learn":"1.9.1","moocore":"0.3.2"},"warnings":[]}');
CREATE TABLE job_tasks (
	job_id TEXT NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (job_id), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_tasks" VALUES('job_f87ffb1fcde1657a6eda','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1046147236}}');
INSERT INTO "job_tasks" VALUES('job_b6c0721b36f0f338eab1','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": 0.08, "variant": "published", "engine": "batched", "normalize": true, "seed": 730663084}, "start": [[0.9999969617944081, 0.9999969617943522], [0.5486826874516326, 0.5486827403733918], [0.0004920233468524845, 0.0004920033694744049], [-0.5482809230164203, -0.5482809230712345], [-0.9999986834390365, -0.9999986834389399]]}');
INSERT INTO "job_tasks" VALUES('job_9c7f5a419b6b7ff28a88','{"owner": "ann", "problem": {"kind": "formulas", "spec": {"name": "can", "variables": [{"name": "r", "lower": 1.0, "upper": 10.0}, {"name": "h", "lower": 1.0, "upper": 20.0}], "definitions": {"lid": "pi * r^2"}, "objectives": [{"name": "metal", "formula": "2*lid + 2*pi*r*h", "sense": "min"}, {"name": "volume", "formula": "lid * h", "sense": "max"}], "constraints": ["h <= 4*r"]}}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 368209123}}');
INSERT INTO "job_tasks" VALUES('job_48deac9e294ee788fe1f','{"owner": "ann", "problem": {"kind": "python", "text": "bounds = [(0, 1), (0, 1)]\ndef objectives(x):\n    return x[0], 1 - x[0] + x[1] ** 2  # gr\u00f6\u00dfer\n", "filename": "line.py"}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1222391058}, "true_front": [[0.0, 1.0], [1.0, 0.0]]}');
INSERT INTO "job_tasks" VALUES('job_a5eb7f9b805adb5c6e84','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1}}');
INSERT INTO "job_tasks" VALUES('job_63bae37860956a3350e9','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 2}}');
INSERT INTO "job_tasks" VALUES('job_544dad3c40210565a59a','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 252, "n2": 0, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1}}');
INSERT INTO "job_tasks" VALUES('job_1ba966c9033ee794bb90','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 206, "n2": 0, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 2}}');
INSERT INTO "job_tasks" VALUES('job_9fa37c0a30dd47fece54','{"owner": "ann", "problem": {"kind": "builtin", "id": "zdt1", "n_var": 30, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 100, "n1": 100000, "n2": 30, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": false, "seed": 2010919958}}');
INSERT INTO "job_tasks" VALUES('job_686129bf1a5e16e95a2e','{"owner": "ann", "problem": {"kind": "builtin", "id": "dtlz2", "n_var": 10, "n_obj": 3}, "settings": {"moea": "nsga2", "mu": 300, "n1": 300, "n2": 30, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": false, "seed": 1101004530}}');
INSERT INTO "job_tasks" VALUES('job_015ba3a40551d270862e','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1}}');
INSERT INTO "job_tasks" VALUES('job_7c814b5acfa24e8d7d90','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 2}}');
INSERT INTO "job_tasks" VALUES('job_d8c1960cc80b0301dbcd','{"owner": "ann", "problem": {"kind": "formulas", "spec": {"name": "can", "variables": [{"name": "r", "lower": 1.0, "upper": 10.0}, {"name": "h", "lower": 1.0, "upper": 20.0}], "definitions": {"lid": "pi * r^2"}, "objectives": [{"name": "metal", "formula": "2*lid + 2*pi*r*h", "sense": "min"}, {"name": "volume", "formula": "lid * h", "sense": "max"}], "constraints": ["h <= 4*r"]}}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 0, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1404223151}}');
INSERT INTO "job_tasks" VALUES('job_517e6615f4e55ba0e99c','{"owner": "ann", "problem": {"kind": "builtin", "id": "two_spheres", "n_var": 2, "n_obj": 2}, "settings": {"moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 43773984}, "start": [[0.0, 0.5]]}');
CREATE TABLE jobs (
	seq INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	status TEXT NOT NULL, 
	attempt INTEGER NOT NULL, 
	failures INTEGER NOT NULL, 
	lease_expires_at DOUBLE, 
	error JSON, 
	created_at DOUBLE NOT NULL, 
	started_at DOUBLE, 
	finished_at DOUBLE, 
	lane TEXT NOT NULL, 
	problem TEXT, 
	request JSON NOT NULL, 
	inputs JSON NOT NULL, 
	progress JSON, 
	idempotency_key TEXT, 
	fingerprint TEXT, 
	UNIQUE (id)
);
INSERT INTO "jobs" VALUES(1,'job_f87ffb1fcde1657a6eda','ann','succeeded',1,0,NULL,NULL,1.79772992296601676941e+09,1.79772992299301338195e+09,1.79772992373700428014e+09,'single','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1046147236}','{}','{"phase": "done", "iteration": 1, "fraction": 1.0}',NULL,NULL);
INSERT INTO "jobs" VALUES(2,'job_b6c0721b36f0f338eab1','ann','succeeded',1,0,NULL,NULL,1.79772992379699206354e+09,1.79772992384800767897e+09,1.79772992408498072619e+09,'single','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": "job_f87ffb1fcde1657a6eda", "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": 0.08, "variant": "published", "engine": "batched", "normalize": true, "seed": 730663084}','{"start": 5}','{"phase": "done", "iteration": 1, "fraction": 1.0}',NULL,NULL);
INSERT INTO "jobs" VALUES(3,'job_9c7f5a419b6b7ff28a88','ann','succeeded',1,0,NULL,NULL,1.79772992411801218982e+09,1.79772992413800811769e+09,1.79772992442301964757e+09,'single','prob_9fda57fd1ca67b935008','{"problem": "prob_9fda57fd1ca67b935008", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 368209123}','{}','{"phase": "done", "iteration": 1, "fraction": 1.0}',NULL,NULL);
INSERT INTO "jobs" VALUES(4,'job_48deac9e294ee788fe1f','ann','succeeded',1,0,NULL,NULL,1.79772992443500900273e+09,1.79772992444800424572e+09,1.79772992471700310702e+09,'single','prob_305f40ac6eeae9d5f968','{"problem": "prob_305f40ac6eeae9d5f968", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1222391058}','{"true_front": 2}','{"phase": "done", "iteration": 1, "fraction": 1.0}',NULL,NULL);
INSERT INTO "jobs" VALUES(5,'job_a5eb7f9b805adb5c6e84','ann','succeeded',1,0,NULL,NULL,1.797729924762989521e+09,1.79772992478700876237e+09,1.79772992499400830271e+09,'study','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1}','{}','{"phase": "done", "iteration": 1, "fraction": 1.0}',NULL,NULL);
INSERT INTO "jobs" VALUES(6,'job_63bae37860956a3350e9','ann','succeeded',1,0,NULL,NULL,1.79772992476399540899e+09,1.79772992503001689907e+09,1.79772992516898202897e+09,'study','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 2}','{}','{"phase": "done", "iteration": 1, "fraction": 1.0}',NULL,NULL);
INSERT INTO "jobs" VALUES(7,'job_544dad3c40210565a59a','ann','succeeded',1,0,NULL,NULL,1.797729925016015768e+09,1.79772992520700240128e+09,1.79772992532198882097e+09,'study','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 252, "n2": 0, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1}','{}','{"phase": "done", "iteration": 0, "fraction": 1.0}',NULL,NULL);
INSERT INTO "jobs" VALUES(8,'job_1ba966c9033ee794bb90','ann','succeeded',1,0,NULL,NULL,1.79772992518801236153e+09,1797729925.33599,1.79772992540201234819e+09,'study','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 206, "n2": 0, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 2}','{}','{"phase": "done", "iteration": 0, "fraction": 1.0}',NULL,NULL);
INSERT INTO "jobs" VALUES(9,'job_9fa37c0a30dd47fece54','ann','failed',1,0,NULL,'{"code": "time_limit", "message": "The job ran past its time limit of 0.01 s. Look for an endless loop, or lower n1 or mu.", "field": null, "line": null, "column": null}',1.79772992969098544119e+09,1.79772994428998088831e+09,1.79772994461100101473e+09,'single','zdt1','{"problem": "zdt1", "n_var": 30, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 100, "n1": 100000, "n2": 30, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": false, "seed": 2010919958}','{}',NULL,NULL,NULL);
INSERT INTO "jobs" VALUES(10,'job_686129bf1a5e16e95a2e','ann','cancelled',0,0,NULL,NULL,1.7977299454999923706e+09,NULL,1.79772994552598285675e+09,'single','dtlz2','{"problem": "dtlz2", "n_var": 10, "n_obj": 3, "start": null, "moea": "nsga2", "mu": 300, "n1": 300, "n2": 30, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": false, "seed": 1101004530}','{}',NULL,NULL,NULL);
INSERT INTO "jobs" VALUES(11,'job_015ba3a40551d270862e','ann','queued',0,0,NULL,NULL,1.79772994559099960325e+09,NULL,NULL,'study','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1}','{}',NULL,NULL,NULL);
INSERT INTO "jobs" VALUES(12,'job_7c814b5acfa24e8d7d90','ann','queued',0,0,NULL,NULL,1.79772994559200549125e+09,NULL,NULL,'study','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 2}','{}',NULL,NULL,NULL);
INSERT INTO "jobs" VALUES(13,'job_d8c1960cc80b0301dbcd','ann','queued',0,0,NULL,NULL,1.79772994560600662232e+09,NULL,NULL,'single',NULL,'{"problem": {"name": "can", "variables": [{"name": "r", "lower": 1.0, "upper": 10.0}, {"name": "h", "lower": 1.0, "upper": 20.0}], "definitions": {"lid": "pi * r^2"}, "objectives": [{"name": "metal", "formula": "2*lid + 2*pi*r*h", "sense": "min"}, {"name": "volume", "formula": "lid * h", "sense": "max"}], "constraints": ["h <= 4*r"]}, "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 0, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 1404223151}','{}',NULL,NULL,NULL);
INSERT INTO "jobs" VALUES(14,'job_517e6615f4e55ba0e99c','ann','queued',0,0,NULL,NULL,1.7977299456239910126e+09,NULL,NULL,'single','two_spheres','{"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 43773984}','{"start": 1}',NULL,'k','22803d9e438b995e8f5c5575be066e4b903b9b3144b5c05a5a10e85cba73600f');
CREATE TABLE lanes (
	owner TEXT NOT NULL, 
	lane TEXT NOT NULL, 
	served_at DOUBLE NOT NULL, 
	PRIMARY KEY (owner, lane)
);
INSERT INTO "lanes" VALUES('ann','single',1.79772994428998088831e+09);
INSERT INTO "lanes" VALUES('ann','study',1.79772992533699560164e+09);
CREATE TABLE problems (
	seq INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	status TEXT NOT NULL, 
	attempt INTEGER NOT NULL, 
	failures INTEGER NOT NULL, 
	lease_expires_at DOUBLE, 
	error JSON, 
	created_at DOUBLE NOT NULL, 
	started_at DOUBLE, 
	finished_at DOUBLE, 
	name TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	description JSON, 
	source JSON NOT NULL, 
	UNIQUE (id)
);
INSERT INTO "problems" VALUES(1,'prob_a7c95a0d716f28054acf','ann','failed',1,0,NULL,'{"code": "invalid_problem", "message": "This is not valid Python: ''['' was never closed. The line is: bounds = [", "field": null, "line": 1, "column": 10}',1.79772990662098383898e+09,1.79772992029501938815e+09,1.79772992032000422475e+09,'broken','python',NULL,'{"kind": "python", "text": "bounds = [", "filename": "broken.py"}');
INSERT INTO "problems" VALUES(2,'prob_9fda57fd1ca67b935008','ann','ready',1,0,NULL,NULL,1.79772990675500035284e+09,1.79772992030499720577e+09,1.79772992176401162148e+09,'can','formulas','{"variables": ["r", "h"], "bounds": [[1.0, 10.0], [1.0, 20.0]], "objectives": ["metal", "volume"], "maximize": [false, true], "inequalities": ["h <= 4*r"], "equalities": []}','{"kind": "formulas", "spec": {"name": "can", "variables": [{"name": "r", "lower": 1.0, "upper": 10.0}, {"name": "h", "lower": 1.0, "upper": 20.0}], "definitions": {"lid": "pi * r^2"}, "objectives": [{"name": "metal", "formula": "2*lid + 2*pi*r*h", "sense": "min"}, {"name": "volume", "formula": "lid * h", "sense": "max"}], "constraints": ["h <= 4*r"]}}');
INSERT INTO "problems" VALUES(3,'prob_305f40ac6eeae9d5f968','ann','ready',1,0,NULL,NULL,1.79772992193198490138e+09,1.7977299219630048275e+09,1.79772992295100975035e+09,'line','python','{"variables": ["x1", "x2"], "bounds": [[0.0, 1.0], [0.0, 1.0]], "objectives": ["f1", "f2"], "maximize": [false, false], "inequalities": [], "equalities": []}','{"kind": "python", "text": "bounds = [(0, 1), (0, 1)]\ndef objectives(x):\n    return x[0], 1 - x[0] + x[1] ** 2  # gr\u00f6\u00dfer\n", "filename": "line.py"}');
INSERT INTO "problems" VALUES(4,'prob_d45543102729069cfa75','ann','queued',0,0,NULL,NULL,1.79772994554098987582e+09,NULL,NULL,'line','python',NULL,'{"kind": "python", "text": "bounds = [(0, 1), (0, 1)]\ndef objectives(x):\n    return x[0], 1 - x[0] + x[1] ** 2  # gr\u00f6\u00dfer\n", "filename": "line.py"}');
CREATE TABLE studies (
	seq INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	status TEXT NOT NULL, 
	total INTEGER NOT NULL, 
	begun INTEGER NOT NULL, 
	ended INTEGER NOT NULL, 
	created_at DOUBLE NOT NULL, 
	started_at DOUBLE, 
	finished_at DOUBLE, 
	idempotency_key TEXT, 
	fingerprint TEXT, 
	design JSON NOT NULL, 
	request JSON NOT NULL, 
	UNIQUE (id)
);
INSERT INTO "studies" VALUES(1,'study_59191552569cafeb6bc2','ann','succeeded',2,2,2,1.79772992475598907468e+09,1.79772992502201056476e+09,1.79772992726798510549e+09,NULL,NULL,'{"moeas": ["nsga2"], "seeds": [1, 2], "weights": {"jacobian": 1.47, "hessian": 1.89}}','{"problems": ["two_spheres"], "moeas": ["nsga2"], "seeds": [1, 2], "weights": {"jacobian": 1.47, "hessian": 1.89}, "n_var": 2, "n_obj": 2, "start": null, "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true}');
INSERT INTO "studies" VALUES(2,'study_1925476775a28e6620c8','ann','queued',2,2,0,1.79772994558399915694e+09,NULL,NULL,NULL,NULL,'{"moeas": ["nsga2"], "seeds": [1, 2], "weights": {"jacobian": 1.47, "hessian": 1.89}}','{"problems": ["two_spheres"], "moeas": ["nsga2"], "seeds": [1, 2], "weights": {"jacobian": 1.47, "hessian": 1.89}, "n_var": 2, "n_obj": 2, "start": null, "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true}');
CREATE TABLE study_pairs (
	study_id TEXT NOT NULL, 
	seq INTEGER NOT NULL, 
	problem INTEGER NOT NULL, 
	awaited_job TEXT, 
	hybrid_job TEXT NOT NULL, 
	alone_job TEXT, 
	figures JSON NOT NULL, 
	fronts JSON NOT NULL, 
	PRIMARY KEY (study_id, seq), 
	FOREIGN KEY(study_id) REFERENCES studies (id) ON DELETE CASCADE
);
INSERT INTO "study_pairs" VALUES('study_59191552569cafeb6bc2',0,0,NULL,'job_a5eb7f9b805adb5c6e84','job_544dad3c40210565a59a','{"moea": "nsga2", "seed": 1, "hybrid": {"score": 0.11701628972575492, "feasible": true, "generations": 3, "evaluations": {"f": 546, "jacobian": 268, "hessian": 167, "hessian_vector": 0, "equivalent": 1255.5900000000001}, "seconds": 0.2006577990000551}, "alone": {"score": 0.43493478319967477, "feasible": true, "generations": 252, "evaluations": {"f": 1260, "jacobian": 0, "hessian": 0, "hessian_vector": 0, "equivalent": 1260.0}, "seconds": 0.09963731400011966}, "error": null}','{"fronts": {}, "reference": null}');
INSERT INTO "study_pairs" VALUES('study_59191552569cafeb6bc2',1,0,NULL,'job_63bae37860956a3350e9','job_1ba966c9033ee794bb90','{"moea": "nsga2", "seed": 2, "hybrid": {"score": 0.11701690055559326, "feasible": true, "generations": 3, "evaluations": {"f": 487, "jacobian": 208, "hessian": 124, "hessian_vector": 0, "equivalent": 1027.12}, "seconds": 0.13285107399997287}, "alone": {"score": 0.24993976806249907, "feasible": true, "generations": 206, "evaluations": {"f": 1030, "jacobian": 0, "hessian": 0, "hessian_vector": 0, "equivalent": 1030.0}, "seconds": 0.051817619999837916}, "error": null}','{"fronts": {}, "reference": null}');
INSERT INTO "study_pairs" VALUES('study_1925476775a28e6620c8',0,0,'job_015ba3a40551d270862e','job_015ba3a40551d270862e',NULL,'{"moea": "nsga2", "seed": 1, "hybrid": null, "alone": null, "error": null}','{"fronts": {}, "reference": null}');
INSERT INTO "study_pairs" VALUES('study_1925476775a28e6620c8',1,0,'job_7c814b5acfa24e8d7d90','job_7c814b5acfa24e8d7d90',NULL,'{"moea": "nsga2", "seed": 2, "hybrid": null, "alone": null, "error": null}','{"fronts": {}, "reference": null}');
CREATE TABLE study_problems (
	study_id TEXT NOT NULL, 
	seq INTEGER NOT NULL, 
	ended INTEGER NOT NULL, 
	unscored INTEGER NOT NULL, 
	subject JSON NOT NULL, 
	rows JSON NOT NULL, 
	PRIMARY KEY (study_id, seq), 
	FOREIGN KEY(study_id) REFERENCES studies (id) ON DELETE CASCADE
);
INSERT INTO "study_problems" VALUES('study_59191552569cafeb6bc2',0,2,0,'{"problem": "two_spheres", "name": "Two spheres", "metric": "delta2", "maximize": [false, false]}','[{"problem": "two_spheres", "name": "Two spheres", "moea": "nsga2", "metric": "delta2", "hybrid": {"median": 0.11701659514067408, "q10": 0.11701635080873876, "q90": 0.11701683947260942}, "alone": {"median": 0.34243727563108695, "q10": 0.26843926957621667, "q90": 0.4164352816859572}, "p_value": null, "p_unadjusted": 0.3333333333333333, "superiority": 1.0, "verdict": null, "runs": 2, "failed": 0, "infeasible": 0, "generations": 229.0, "hypervolume_reference": null, "errors": []}]');
INSERT INTO "study_problems" VALUES('study_1925476775a28e6620c8',0,0,0,'{"problem": "two_spheres", "name": "Two spheres", "metric": "delta2", "maximize": [false, false]}','[{"problem": "two_spheres", "name": "Two spheres", "moea": "nsga2", "metric": "delta2", "hybrid": null, "alone": null, "p_value": null, "p_unadjusted": null, "superiority": null, "verdict": null, "runs": 0, "failed": 0, "infeasible": 0, "generations": null, "hypervolume_reference": null, "errors": []}]');
CREATE TABLE study_templates (
	study_id TEXT NOT NULL, 
	seq INTEGER NOT NULL, 
	job JSON NOT NULL, 
	PRIMARY KEY (study_id, seq), 
	FOREIGN KEY(study_id) REFERENCES studies (id) ON DELETE CASCADE
);
INSERT INTO "study_templates" VALUES('study_59191552569cafeb6bc2',0,'{"problem": "two_spheres", "request": {"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 61274245}, "inputs": {}, "task": "{\"owner\": \"ann\", \"problem\": {\"kind\": \"builtin\", \"id\": \"two_spheres\", \"n_var\": 2, \"n_obj\": 2}, \"settings\": {\"moea\": \"nsga2\", \"mu\": 5, \"n1\": 3, \"n2\": 1, \"kernel\": \"auto\", \"theta\": null, \"delta\": null, \"variant\": \"adaptive\", \"engine\": \"batched\", \"normalize\": true, \"seed\": 61274245}}"}');
INSERT INTO "study_templates" VALUES('study_1925476775a28e6620c8',0,'{"problem": "two_spheres", "request": {"problem": "two_spheres", "n_var": 2, "n_obj": 2, "start": null, "moea": "nsga2", "mu": 5, "n1": 3, "n2": 1, "kernel": "auto", "theta": null, "delta": null, "variant": "adaptive", "engine": "batched", "normalize": true, "seed": 2013050903}, "inputs": {}, "task": "{\"owner\": \"ann\", \"problem\": {\"kind\": \"builtin\", \"id\": \"two_spheres\", \"n_var\": 2, \"n_obj\": 2}, \"settings\": {\"moea\": \"nsga2\", \"mu\": 5, \"n1\": 3, \"n2\": 1, \"kernel\": \"auto\", \"theta\": null, \"delta\": null, \"variant\": \"adaptive\", \"engine\": \"batched\", \"normalize\": true, \"seed\": 2013050903}}"}');
CREATE TABLE workers (
	id TEXT NOT NULL, 
	slots INTEGER NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE INDEX jobs_by_owner ON jobs (owner, lane, seq);
CREATE INDEX jobs_by_problem ON jobs (owner, lane, problem, seq);
CREATE INDEX jobs_by_problem_and_status ON jobs (owner, lane, problem, status, seq);
CREATE INDEX jobs_by_lane ON jobs (status, owner, lane, seq);
CREATE UNIQUE INDEX jobs_by_idempotency_key ON jobs (owner, idempotency_key);
CREATE INDEX jobs_by_finish ON jobs (finished_at);
CREATE INDEX problems_by_owner ON problems (owner, seq);
CREATE INDEX problems_by_status ON problems (status, owner);
CREATE INDEX studies_by_owner ON studies (owner, seq);
CREATE INDEX studies_by_status ON studies (status, owner);
CREATE UNIQUE INDEX studies_by_idempotency_key ON studies (owner, idempotency_key);
CREATE INDEX study_problems_unscored ON study_problems (unscored);
CREATE INDEX study_pairs_by_awaited_job ON study_pairs (awaited_job);
CREATE INDEX study_pairs_open ON study_pairs (study_id, awaited_job);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('problems',4);
INSERT INTO "sqlite_sequence" VALUES('jobs',14);
INSERT INTO "sqlite_sequence" VALUES('studies',2);
COMMIT;
