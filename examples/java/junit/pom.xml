<?xml version="1.0" encoding="UTF-8"?>
<!-- After `make agent`, run `mvn test` here. One of the two tests fails, with AeroDrome's report as its message. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>shop</groupId>
  <artifactId>shop</artifactId>
  <version>1</version>

  <properties>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <maven.compiler.release>17</maven.compiler.release>
    <aerodrome.jar>${project.basedir}/../../../java/target/aerodrome-agent.jar</aerodrome.jar>
    <argLine>"-javaagent:${aerodrome.jar}=provoke=1"</argLine>
  </properties>

  <dependencies>
    <!-- For @Atomic and the extension. -->
    <dependency>
      <groupId>aerodrome</groupId>
      <artifactId>aerodrome-agent</artifactId>
      <version>0.1.0</version>
      <scope>system</scope>
      <systemPath>${aerodrome.jar}</systemPath>
    </dependency>
    <dependency>
      <groupId>org.junit.jupiter</groupId>
      <artifactId>junit-jupiter</artifactId>
      <version>5.14.5</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-resources-plugin</artifactId>
        <version>3.3.1</version>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.14.1</version>
        <configuration>
          <compilerArgs>
            <arg>-Xlint:all</arg>
            <arg>-Werror</arg>
          </compilerArgs>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <version>3.5.4</version>
      </plugin>
    </plugins>
  </build>
</project>
